// Can the samples tell an outcome: starting a predictor, and asking it about new subjects.

import { about, card, checkboxes, field, fields, fill, form, h, later, number, percent, select, table } from "./dom.js";
import { start, variablesOf } from "./parts.js";
import { newDataCard } from "./predict.js";
import { FIELDS } from "./vocabulary.js";

/** @import {Tensor, Variable} from "./api.js" */
/** @typedef {{label: string, samples: number, probabilities?: Record<string, number>, value: number, lower: number, upper: number}} Predicted */

const LEAST_SUBJECTS = 10;
const MOST_CLASSES = 20;

/** @param {Variable[]} variables @returns {[string, string][]} */
function named(variables) {
  return variables.map(({ name }) => [name, name]);
}

/** @param {Tensor} tensor @param {object} source */
async function outcomeForm(tensor, source) {
  const variables = await variablesOf(tensor.id);
  const fixed = variables.filter(
    ({ kind, distinct, is_fixed }) => is_fixed && distinct > 1 && !["subject", "time"].includes(kind),
  );
  const usable = fixed.filter(({ kind, distinct }) => kind === "number" || distinct <= MOST_CLASSES);
  if (usable.length === 0)
    return h(
      "p",
      {},
      `The data has no column with one value for each ${tensor.modes[0].name}. Add it with its sample metadata.`,
    );
  const outcome = select(named(usable));
  outcome.value = (usable.find(({ isArms }) => isArms) ?? usable[0]).name;
  const time = variables.find(({ kind }) => kind === "time");
  const until = h("input");
  const unit = select([["", "Nothing"], ...named(fixed.filter(({ distinct }) => distinct >= 3))]);
  const known = h("div");
  let covariates = checkboxes("", []);
  outcome.onchange = () => {
    const others = named(usable.filter(({ name }) => name !== outcome.value));
    covariates = checkboxes("See what the counts add to", others, covariates.chosen());
    fill(known, others.length > 0 && covariates.element);
  };
  outcome.dispatchEvent(new Event("change"));
  const run = () =>
    start({
      kind: "outcome",
      ...source,
      outcome: outcome.value,
      until: until.value.trim() || null,
      cluster_by: unit.value || null,
      covariates: covariates.chosen(),
    });
  const controls = fields(
    field(FIELDS.outcome, outcome),
    time && field(`Last ${time.name} to use`, until, "Leave it empty to use every sample."),
    unit.length > 1 && field(FIELDS.cluster_by, unit, "Such as family or cage. They are held out together."),
  );
  return form("Predict it", run, controls, known);
}

/** With a fit, its topics describe the predictor. @param {Tensor} tensor @param {string} [fit_id] */
export function outcomeCard(tensor, fit_id) {
  return card(
    "Can the samples tell an outcome?",
    about("Learns a predictor, such as of a diagnosis, and scores it on subjects that it has not seen."),
    tensor.modes[0].size < LEAST_SUBJECTS
      ? h("p", {}, `That takes at least ${LEAST_SUBJECTS} subjects.`)
      : later(() => outcomeForm(tensor, fit_id ? { fit_id } : { tensor_id: tensor.id })),
  );
}

/** @param {Tensor} tensor @param {string} path @param {{class: string}[]} classes */
export function newOutcomesCard(tensor, path, classes) {
  const show = (/** @type {{items: Predicted[]}} */ { items }) => {
    const answer = (/** @type {Predicted} */ { probabilities, value, lower, upper }) =>
      probabilities
        ? classes.map((one) => percent(probabilities[one.class]))
        : [number(value), `${number(lower)} to ${number(upper)}`];
    return table(
      [
        tensor.modes[0].name,
        "Samples",
        ...(classes.length > 0 ? classes.map((one) => one.class) : ["Predicted", "95% range"]),
      ],
      items.map((one) => [one.label, number(one.samples), ...answer(one)]),
    );
  };
  return newDataCard(tensor, `${path}/predictions/outcomes`, {
    title: "What is the outcome of new subjects?",
    action: "Predict them",
    show,
  });
}
