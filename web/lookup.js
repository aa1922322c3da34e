// One token, one subject, and the samples that are unlike the rest.

import { get, withQuery } from "./api.js";
import { splitControls } from "./courses.js";
import { card, facts, field, fields, fill, h, live, number, percent, select, table } from "./dom.js";
import { figure } from "./figure.js";
import { called, inAddress, variablesOf } from "./parts.js";
import { expectedCard, newDataCard } from "./predict.js";

/** @import {Fit} from "./fit.js" */
/** @typedef {{name: string, labels: string[], components: string[], names?: (string | null)[], values: number[][]}} Factor */

const MOST_SUGGESTIONS = 30;
let searchCount = 0;

/** Without letter case, accents, or any difference between the marks that part words. @param {string} text */
function folded(text) {
  const plain = text
    .normalize("NFKD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();
  return plain.replace(/[\s_.;|]+/g, " ").trim();
}

/**
 * A search among some labels. `chosen` fires a change whenever it comes to another one.
 * @param {string} name of its part of the address @param {string[]} labels @param {string} first
 */
function labelSearch(name, labels, first) {
  const lowered = labels.map(folded);
  const chosen = inAddress(name, h("input", { type: "hidden", value: first }));
  const input = h("input", { type: "search", value: chosen.value, onfocus: () => input.select() });
  const [list, advice] = [h("datalist", { id: `labels-${++searchCount}` }), h("small", { role: "status" })];
  input.setAttribute("list", list.id);
  const search = (/** @type {boolean} */ takesFirst) => {
    const wanted = folded(input.value);
    // Figures put the rank of a lineage in brackets after its name.
    const words = wanted.replace(/ \(.*/, "").split(" ");
    const matches = [...lowered.keys()].filter((at) => words.every((word) => lowered[at].includes(word)));
    matches.sort((a, b) => labels[a].length - labels[b].length);
    const options = matches
      .slice(0, MOST_SUGGESTIONS)
      .map((at) => h("option", { value: labels[at], label: lowered[at] }));
    fill(list, options);
    const best = takesFirst || matches.length === 1 ? matches[0] : -1;
    const candidates = [labels.indexOf(input.value), lowered.indexOf(wanted), best];
    const label = !wanted && !first ? "" : labels[candidates.find((at) => at >= 0) ?? -1];
    const count = matches.length ? `${number(matches.length)} match: type more, or pick one.` : "Nothing matches.";
    advice.textContent = label === undefined ? count : "";
    if (label !== undefined && takesFirst) input.value = label;
    if (label === undefined || label === chosen.value) return;
    chosen.value = label;
    chosen.dispatchEvent(new Event("change"));
  };
  input.oninput = () => search(false);
  input.addEventListener("keydown", ({ key }) => key === "Enter" && search(true));
  const labelled = (/** @type {string} */ label) => {
    const element = field(label, input);
    element.append(list, advice);
    return element;
  };
  return { chosen, labelled };
}

/** @param {Fit} fit */
export async function tokenParts({ job, path, tensor }) {
  /** @type {[Factor, any]} */
  const [tokens, { topics }] = await Promise.all([get(`${path}/factors/3`), get(`${path}/topics?top=1`)]);
  const token = labelSearch("token", tokens.labels, topics[0].top_tokens[0].token);
  const carriers = live([token.chosen], () => figure(path, "token_topics", { token: token.chosen.value }));
  if (!tensor) return [fields(token.labelled(`Look up ${tokens.name}`)), carriers];

  const [variables, { labels }] = await Promise.all([
    variablesOf(job.tensor_id),
    get(`v1/tensors/${tensor.id}/labels/1`),
  ]);
  const { covariate, where, period, split, marks, ...controls } = splitControls(job, variables);
  const subject = labelSearch("mode1", labels, "");
  const course = () => {
    const mode1 = subject.chosen.value;
    covariate.disabled = where.disabled = Boolean(mode1);
    return figure(path, "token", { token: token.chosen.value, ...(mode1 ? { mode1 } : split()), ...marks() });
  };
  return [
    fields(token.labelled(`Look up ${tokens.name}`), controls.fields, subject.labelled(`One ${tensor.modes[0].name}`)),
    live([token.chosen, subject.chosen, covariate, where, period], course),
    carriers,
  ];
}

/** @param {Fit} fit */
export async function subjectParts(fit) {
  const { job, path, tensor, result } = fit;
  /** @type {Factor} */
  const { name, labels, components, names, values } = await get(`${path}/factors/1`);
  const { chosen, labelled } = labelSearch("subject", labels, labels[0]);
  const memberships = async () =>
    components.length > 1 &&
    facts(
      (values[labels.indexOf(chosen.value)] ?? []).map((share, k) => [
        called(components[k], names?.[k]),
        percent(share),
      ]),
    );
  const figures = [tensor && "subject", result.ranks[2] > 1 && "mixtures", tensor && "neighbours"];
  return [
    fields(labelled(`Look up ${name}`)),
    live([chosen], memberships),
    ...figures.map((one) => one && live([chosen], () => figure(path, one, { mode1: chosen.value }))),
    await expectedCard(fit, chosen),
    tensor &&
      result.ranks[0] > 1 &&
      newDataCard(tensor, `${path}/predictions/memberships/1`, { rank: job.params.ranks[0] }),
  ];
}

/** @param {Fit} fit */
export function oddCards({ job, path }) {
  const top = select(["10", "25", "50"].map((count) => [count, count]));
  /** @param {string} text @param {string} tab @param {Record<string, string>} query */
  const link = (text, tab, query) => h("a", { href: withQuery(`#/jobs/${job.id}/${tab}`, query) }, text);
  const subject = (/** @type {string | null} */ mode1) => mode1 !== null && link(mode1, "subjects", { subject: mode1 });
  const row = (/** @type {any} */ { mode1, mode2, sample, resembles, tokens_1_token: token }) => [
    subject(mode1),
    sample ? `${mode2} (${sample})` : mode2,
    token && link("Its course", "tokens", { token, mode1 }),
    subject(resembles),
  ];
  const links = async () => {
    const cells = (await get(`${path}/figures/odd_cells.json`)).slice(0, Number(top.value));
    return table(["Sample of", "At", "Its most surprising token", "More like"], cells.map(row));
  };
  return [
    card(
      null,
      fields(field("How many", top)),
      live([top], () => figure(path, "odd_cells", { top: top.value })),
    ),
    card("Look into them", live([top], links)),
  ];
}
