// Who is like whom: starting an ordination, and its scatter plot.

import { about, card, field, fields, form, later, live, numberInput, percent, select, spoken } from "./dom.js";
import { figure } from "./figure.js";
import { covariateSelect, start, variablesOf } from "./parts.js";

/** @import {Tensor} from "./api.js" */
/** @typedef {{component: string, variance_explained: number}} Component */

/** @param {Tensor} tensor */
export function ordinationForm({ id, modes: [subjects, times] }) {
  if (subjects.size < 3) return null;
  const components = numberInput({ min: "1", max: `${Math.min(20, subjects.size - 1)}`, value: "2", required: true });
  const run = () => start({ kind: "ordination", tensor_id: id, components: components.valueAsNumber });
  return card(
    "Who is like whom?",
    about(`A scatter plot with a point for each ${subjects.name}, corrected for ${times.name}.`),
    form("Plot them", run, fields(field("Components", components))),
  );
}

/** @param {string} path @param {Component[]} components @param {Tensor} tensor */
export function scatterCard(path, components, tensor) {
  const make = async () => {
    const variables = await variablesOf(tensor.id);
    const covariate = covariateSelect(variables.filter(({ is_fixed }) => is_fixed));
    /** @type {[string, string][]} */
    const options = components.map((one, at) => [
      `${at + 1}`,
      `${spoken(one.component)} (${percent(one.variance_explained)})`,
    ]);
    const [x, y] = [select(options), select(options)];
    y.selectedIndex = Math.min(1, components.length - 1);
    const hasChoice = components.length > 2;
    const query = () => ({ covariate: covariate.value, x: hasChoice && x.value, y: hasChoice && y.value });
    return [
      fields(covariate.length > 1 && field("Colour by", covariate), hasChoice && [field("Across", x), field("Up", y)]),
      live([covariate, x, y], () => figure(path, "ordination", query())),
    ];
  };
  return card(null, later(make));
}
