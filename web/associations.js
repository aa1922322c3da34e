// Setting up a test of associations: what is explained, by what, and against which reference.

import { about, card, checkboxes, field, fields, fill, form, h, later, select, table } from "./dom.js";
import { controlAmong, start, variablesOf } from "./parts.js";
import { FIELDS } from "./vocabulary.js";

/** @import {Job, Tensor, Variable} from "./api.js" */
/** @typedef {{target: string, part?: string | null}} Target */

/** What a job offers to explain, each with its name. @param {Job} job @param {Tensor} tensor @returns {[Target, string][]} */
function targetsOf({ kind, params }, { modes, measurements }) {
  if (kind === "ordination") return [[{ target: "scores" }, "The scores"]];
  const groups = modes.slice(0, 2).flatMap((mode, axis) => {
    const ranks = [params.ranks[axis]].flat();
    const parts = ranks.length > 1 ? (mode.parts ?? []).map(({ name }) => name) : [null];
    /** @type {[Target, string][]} */
    const all = parts.map((part) => [{ target: `mode${axis + 1}`, part }, `Groups of ${part ?? mode.name}`]);
    return all.filter((_, at) => ranks[at] > 1);
  });
  /** @type {[Target, string | false][]} */
  const all = [
    [{ target: "tokens" }, "Each token"],
    [{ target: "samples" }, params.ranks[2] > 1 && "The topics"],
    [{ target: "measurements" }, measurements > 0 && "Each measurement"],
    ...groups,
  ];
  return all.flatMap(([target, name]) => (name ? [[target, name]] : []));
}

/** One row of the form. @param {Variable} variable */
function covariateControls({ name, kind, values, distinct, can_be_smooth }) {
  const box = h("input", { type: "checkbox" });
  const areNumbers = values.every((value) => Number.isFinite(Number(value)));
  /** @type {[string, string | false][]} */
  const ways = [
    ["line", areNumbers && "A straight line"],
    ["smooth", can_be_smooth && "A smooth curve"],
    ["categorical", "Categories"],
  ];
  const way = select(ways.flatMap(([value, text]) => (text ? [[value, text]] : [])));
  if (kind === "time" && can_be_smooth) way.value = "smooth";
  else if (kind === "category" || distinct <= 2) way.value = "categorical";
  const reference = select(values.map((value) => [value, value]));
  reference.value = controlAmong(values) ?? values[0];
  way.ariaLabel = `Take ${name} as`;
  reference.ariaLabel = `Reference level of ${name}`;
  const show = () => {
    way.hidden = !box.checked;
    reference.hidden = way.hidden || way.value !== "categorical";
  };
  box.onchange = way.onchange = show;
  show();
  return { name, box, way, reference, cells: [h("label", {}, box, ` ${name}`), way, reference] };
}

/** @param {Job} job @param {Tensor} tensor */
async function associationsForm(job, tensor) {
  const isOfScores = job.kind === "ordination";
  const usable = (/** @type {Variable} */ { kind, distinct, is_fixed }) =>
    kind !== "subject" && distinct > 1 && (is_fixed || !isOfScores);
  const variables = (await variablesOf(tensor.id)).filter(usable);
  const hasTopicsToTest = !isOfScores && tensor.measurements > 0 && job.params.ranks[2] > 1;
  if (variables.length === 0 && !hasTopicsToTest)
    return h("p", {}, "The data has no covariate to test. Add it with its sample metadata.");
  const isTime = (/** @type {Variable} */ { kind }) => Number(kind === "time");
  const rows = variables.sort((a, b) => isTime(a) - isTime(b)).map(covariateControls);
  const chosen = () => rows.filter(({ box }) => box.checked);
  const list = table(
    ["Covariate", "Taken as", "Compared with"],
    rows.map(({ cells }) => cells),
  );

  const pairs = h("div");
  let interactions = checkboxes("", []);
  list.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLInputElement)) return;
    const names = chosen().map(({ name }) => name);
    /** @type {[string, string][]} */
    const options = names.flatMap((a, at) => names.slice(at + 1).map((b) => [`${a}:${b}`, `${a} with ${b}`]));
    interactions = checkboxes(
      "Interactions: does the effect of one depend on the other?",
      options,
      interactions.chosen(),
    );
    fill(pairs, options.length > 0 && interactions.element);
  });

  const targets = targetsOf(job, tensor);
  const target = select(targets.map(([, name], at) => [`${at}`, name]));
  const topics = h("input", { type: "checkbox", checked: true });
  const ofTopics = h("label", { hidden: true }, topics, " Test each topic, beyond the covariates below");
  target.onchange = () => {
    ofTopics.hidden = !hasTopicsToTest || targets[target.selectedIndex][0].target !== "measurements";
  };
  const units = variables.filter(({ is_fixed, distinct }) => is_fixed && distinct >= 4);
  const unit = select([
    ["", "Nothing more"],
    ...units.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
  ]);
  const hint = `Such as family or cage, where labels of ${tensor.modes[0].name} are not independent.`;
  const run = () => {
    const first = topics.checked && !ofTopics.hidden ? ["topics"] : [];
    if (first.length + chosen().length === 0) throw new Error("Tick at least one covariate.");
    const taken = (/** @type {string} */ value) => chosen().filter(({ way }) => way.value === value);
    // The first level is the server's own default, and might be absent once blanks are dropped.
    const references = taken("categorical").filter(({ reference }) => reference.selectedIndex > 0);
    return start({
      kind: "associations",
      fit_id: job.id,
      ...targets[target.selectedIndex][0],
      covariates: [...first, ...chosen().map(({ name }) => name), ...interactions.chosen()],
      smooth: taken("smooth").map(({ name }) => name),
      categorical: taken("categorical").map(({ name }) => name),
      reference: Object.fromEntries(references.map(({ name, reference }) => [name, reference.value])),
      cluster_by: unit.value || null,
    });
  };
  const controls = fields(
    targets.length > 1 && field(FIELDS.target, target),
    units.length > 0 && field(FIELDS.cluster_by, unit, hint),
  );
  return form("Run the test", run, controls, ofTopics, list, pairs);
}

/** @param {Job} job @param {Tensor} tensor */
export function associationsCard(job, tensor) {
  return card(
    "Test a difference",
    about("A token is what was counted, such as a species. Tick what to compare by: each is tested beyond the others."),
    later(() => associationsForm(job, tensor)),
  );
}
