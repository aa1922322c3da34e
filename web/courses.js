// Do the groups of a study differ over time? The topics' courses, and a test of them.

import { caller, get, outcomeOf, send } from "./api.js";
import { button, card, field, fields, fill, h, later, live, loader, select, sentence } from "./dom.js";
import { figure } from "./figure.js";
import { controlAmong, covariateSelect, inAddress, variablesOf, warnings } from "./parts.js";
import { FIELDS } from "./vocabulary.js";

/** @import {Job, Variable} from "./api.js" */
/** @import {Fit} from "./fit.js" */

const NUMBER = String.raw`-?\d+(?:\.\d+)?`;
const OF_NUMBERS = new RegExp(String.raw`^(?:(.*?)[: ] *)??(${NUMBER}) *(?:to|[-–]) *(${NUMBER})$`);
/** What was last typed for each data set. @type {Map<string, string>} */
const marked = new Map();

/** From such as `Antibiotic: 6 to 8 & 20`, as the server takes them. @param {string} text */
function periodsIn(text) {
  const period = (/** @type {string} */ part) => {
    const [, name, from, to] = part.match(OF_NUMBERS) ?? [];
    // 2020-01 is a month, and 10:30 a time of day.
    if (Number(from) <= Number(to) && !/^\d+:\d/.test(part)) return `${name ? `${name}=` : ""}${from}..${to}`;
    return part.replace(/^(.*\S): +|^(.*\D):/, "$1$2=").replace(" to ", "..");
  };
  const parts = text.split("&").map((part) => part.trim());
  return parts.filter(Boolean).map(period);
}

/** A covariate to split by, one value of another to keep, and periods to mark. @param {Job} job @param {Variable[]} variables */
export function splitControls({ tensor_id }, variables) {
  const covariate = covariateSelect(variables);
  const few = variables.filter(({ kind, distinct }) => kind !== "time" && distinct > 1 && distinct <= 20);
  const conditions = few.flatMap(({ name, values }) =>
    values.map((value) => /** @type {[string, string]} */ ([`${name}=${value}`, `${name} is ${value}`])),
  );
  const where = inAddress("where", select([["", "All of them"], ...conditions]));
  const period = inAddress("period", h("input", { value: marked.get(tensor_id) ?? "" }));
  period.addEventListener("change", () => marked.set(tensor_id, period.value));
  const hint = "Such as Antibiotic: 6 to 8. With & between several.";
  return {
    covariate,
    where,
    period,
    fields: [
      covariate.length > 1 && field("Split by", covariate),
      conditions.length > 0 && field("Which samples", where),
      variables.some(({ kind }) => kind === "time") && field(FIELDS.period, period, hint),
    ],
    split: () => ({ covariate: covariate.value, where: where.value }),
    marks: () => ({ period: periodsIn(period.value) }),
  };
}

/** The same model as a user would set up in the form. @param {Variable} time @param {Variable} covariate */
function modelFor(time, { name, is_fixed_by_time }) {
  // What time fixes, such as the phase of a trial, has no course of its own to compare.
  const times = is_fixed_by_time ? [] : [time.name];
  return {
    target: "samples",
    covariates: [name, ...times.flatMap((own) => [own, `${name}:${own}`])],
    smooth: time.can_be_smooth ? times : [],
    categorical: time.can_be_smooth ? [] : times,
    cluster_by: null,
    data: [],
  };
}

/** @param {Job} job */
async function verdict(job) {
  const { finding, clusters } = await get(`v1/jobs/${job.id}/result`);
  const [first, ...rest] = (finding ?? "").split(/(?<=\)\.) /);
  const method = `A permutation test over all the topics and samples, which keeps each of ${clusters} subjects whole. `;
  return [
    h("p", { className: "verdict" }, sentence(first)),
    h("p", {}, rest.join(" ")),
    warnings(job.warnings),
    h("small", {}, method, h("a", { href: `#/jobs/${job.id}` }, "Its figures and tables")),
  ];
}

/** An earlier result, or else a button that makes one. @param {Fit} fit @param {Variable} time @param {Variable} covariate */
async function testOf({ job }, time, covariate) {
  const model = modelFor(time, covariate);
  /** @type {{items: Job[]}} */
  const { items } = await get(`v1/jobs?fit_id=${job.id}&kind=associations&status=succeeded`);
  const isSame = (/** @type {Job} */ { params }) =>
    Object.entries(model).every(([name, value]) => JSON.stringify(params[name]) === JSON.stringify(value));
  const earlier = items.find(isSame);
  if (earlier) return verdict(earlier);
  if (caller.role === "read") return null;
  const place = h("div", { className: "row" });
  const run = async () => {
    const control = controlAmong(covariate.values);
    const body = {
      kind: "associations",
      fit_id: job.id,
      ...model,
      reference: control ? { [covariate.name]: control } : {},
    };
    const done = await outcomeOf(await send("POST", "v1/jobs", body));
    const answer = h("div", { tabIndex: -1 }, await verdict(done));
    place.replaceWith(answer);
    answer.focus({ preventScroll: true });
  };
  const what = covariate.is_fixed_by_time ? "the topics differ" : "the course differs";
  fill(place, button(`Test whether ${what} by ${covariate.name}`, run, "primary"));
  return place;
}

/** @param {Fit} fit */
export function coursesCard(fit) {
  const { job, path, result } = fit;
  const make = async () => {
    const variables = await variablesOf(job.tensor_id);
    const time = variables.find(({ kind }) => kind === "time");
    const { covariate, where, period, split, marks, ...controls } = splitControls(job, variables);
    const topics = Array.from({ length: result.ranks[2] }, (_, k) => {
      const name = job.names.topics[`topic_${k + 1}`];
      return /** @type {[string, string]} */ ([`${k + 1}`, `Topic ${k + 1}${name ? `: ${name}` : ""}`]);
    });
    const topic = inAddress("topic", select([["", "All of them"], ...topics]));
    const test = h("div", { ariaLive: "polite" });
    const load = loader(test);
    const offerTest = () =>
      load(async () => {
        const chosen = variables.find(({ name }) => name === covariate.value);
        if (!time || !chosen) return null;
        if (where.value) return h("p", { className: "muted" }, "The test is of all the samples, so it is not shown.");
        return testOf(fit, time, chosen);
      });
    for (const control of [covariate, where]) control.addEventListener("change", offerTest);
    offerTest();
    return [
      fields(controls.fields, field("Which topics", topic)),
      test,
      live([covariate, where, period, topic], () =>
        figure(path, "courses", { ...split(), ...marks(), topic: topic.value }),
      ),
    ];
  };
  return card("The topics over time", later(make));
}
