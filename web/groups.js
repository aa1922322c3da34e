// Who is alike, and the groups of the first two modes.

import { caller, get, outcomeOf, send, withQuery } from "./api.js";
import { button, field, fields, fill, h, later, live, percent, row, spoken, table } from "./dom.js";
import { figure } from "./figure.js";
import { covariateSelect, nameInput, variablesOf } from "./parts.js";

/** @import {Job, Tensor} from "./api.js" */
/** @import {Fit} from "./fit.js" */

/** @param {Fit} fit @param {number} mode @param {EventTarget} renamed */
async function groupTables({ job, path }, mode, renamed) {
  const { parts = [null] } = await get(`${path}/factors/${mode}?limit=1`);
  const line = (/** @type {any} */ { component, share, mixture, members }) => {
    const main = mixture.indexOf(Math.max(...mixture));
    const typical = members.map((/** @type {any} */ { label, membership }) => `${label} (${percent(membership)})`);
    return [
      spoken(component),
      nameInput(job, mode === 1 ? "mode1" : "mode2", component, renamed),
      percent(share),
      `${job.names.topics[`topic_${main + 1}`] ?? main + 1} (${percent(mixture[main])})`,
      typical.join(", "),
    ];
  };
  const ofPart = async (/** @type {string | null} */ part) => {
    const { groups } = await get(withQuery(`${path}/groups/${mode}`, { top: "5", part }));
    const headings = ["Group", "Your name for it", "Share", "Main topic", "Most typical members"];
    return groups.length > 1 && table(headings, groups.map(line));
  };
  return Promise.all(parts.map(ofPart));
}

/** @param {Fit} fit */
export function groupsParts(fit) {
  const renamed = new EventTarget();
  const drawn = (/** @type {string} */ name) => live([renamed], () => figure(fit.path, name));
  const ofMode = (/** @type {number} */ mode) => {
    const tables = later(() => groupTables(fit, mode, renamed));
    return [drawn(`mode${mode}`), tables];
  };
  const modes = [1, 2].filter((mode) => fit.result.ranks[mode - 1] > 1);
  return [...modes.flatMap(ofMode), fit.result.ranks[2] > 1 && drawn("core")];
}

/** The fit's latest ordination, or else a button that makes one. @param {Job} fit @param {Tensor} tensor @param {HTMLSelectElement} covariate */
async function ordinationOf({ id }, { modes: [subjects] }, covariate) {
  const shown = (/** @type {Job} */ job) => [
    live([covariate], () => figure(`v1/jobs/${job.id}`, "ordination", { covariate: covariate.value })),
    h("a", { href: `#/jobs/${job.id}` }, "What its components are made of, and tests of them"),
  ];
  const [latest] = (await get(`v1/jobs?fit_id=${id}&kind=ordination&status=succeeded&limit=1`)).items;
  if (latest) return shown(latest);
  if (caller.role === "read" || subjects.size < 3) return null;
  const place = h("div");
  const run = async () =>
    fill(place, shown(await outcomeOf(await send("POST", "v1/jobs", { kind: "ordination", fit_id: id }))));
  fill(place, row(button(`Plot each ${subjects.name} as a point`, run, "primary")));
  return place;
}

/** @param {Fit} fit @param {Tensor} tensor */
export async function alikeParts({ job, path, result }, tensor) {
  const fixed = (await variablesOf(tensor.id)).filter(({ is_fixed }) => is_fixed);
  const covariate = covariateSelect(fixed);
  // With ranks by part the memberships are the subjects' own, which another part cannot order.
  const parts = Array.isArray(job.params.ranks[0]) ? (tensor.modes[0].parts ?? []) : [];
  const memberships = () =>
    figure(path, "mode1", { covariate: !parts.some(({ name }) => name === covariate.value) && covariate.value });
  return [
    covariate.length > 1 && fields(field("Colour by", covariate)),
    later(() => ordinationOf(job, tensor, covariate)),
    result.ranks[0] > 1 && live([covariate], memberships),
  ];
}
