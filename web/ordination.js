// Who is like whom: starting an ordination, and its scatter plot.

import { card, field, fields, form, h, loader, numberInput, percent, select, spoken } from "./dom.js";
import { figure } from "./figure.js";
import { covariatesOf, start } from "./parts.js";

/** @import {Tensor} from "./api.js" */
/** @typedef {{component: string, variance_explained: number}} Component */

/** @param {Tensor} tensor */
export function ordinationForm({ id, modes: [subjects, times] }) {
  if (subjects.size < 3) return null;
  const components = numberInput({ min: "1", max: `${Math.min(20, subjects.size - 1)}`, value: "2", required: true });
  const run = () => start({ kind: "ordination", tensor_id: id, components: components.valueAsNumber });
  return card(
    "Who is like whom?",
    h(
      "p",
      { className: "muted" },
      `A scatter plot with a point for each ${subjects.name}, corrected for ${times.name}. It needs no fit.`,
    ),
    form("Plot them", run, fields(field("Components", components))),
  );
}

/** @param {string} path @param {Component[]} components @param {Tensor | null} tensor */
export function scatterCard(path, components, tensor) {
  const names = tensor ? covariatesOf(tensor) : [];
  const covariate = select([["", "Nothing"], ...names.map((name) => /** @type {[string, string]} */ ([name, name]))]);
  /** @type {[string, string][]} */
  const options = components.map((one, at) => [
    `${at + 1}`,
    `${spoken(one.component)} (${percent(one.variance_explained)})`,
  ]);
  const [x, y] = [select(options), select(options)];
  y.selectedIndex = Math.min(1, components.length - 1);
  const place = h("div");
  const load = loader(place);
  const draw = () => {
    const axes = components.length > 2 && { x: x.value, y: y.value };
    load(() => figure(path, "ordination", { ...axes, ...(covariate.value && { covariate: covariate.value }) }));
  };
  covariate.onchange = x.onchange = y.onchange = draw;
  draw();
  return card(
    null,
    fields(
      names.length > 0 && field("Colour by", covariate),
      components.length > 2 && [field("Across", x), field("Up", y)],
    ),
    place,
  );
}
