// Starting the analyses that say how far a fit can be trusted.

import { about, button, field, fields, form, numberInput, row } from "./dom.js";
import { start } from "./parts.js";
import { FIELDS } from "./vocabulary.js";

/** @import {Job, Tensor} from "./api.js" */

/** @param {Job} job */
export function stabilityForm({ id }) {
  const trials = numberInput({ min: "0", max: "200", value: "5", required: true });
  const replicates = numberInput({ min: "0", max: "2000", value: "100", required: true });
  const run = () =>
    start({ kind: "stability", fit_id: id, trials: trials.valueAsNumber, replicates: replicates.valueAsNumber });
  return [
    about("Says which topics come back in other subjects, and puts intervals on the estimates."),
    form("Test stability", run, fields(field(FIELDS.trials, trials), field(FIELDS.replicates, replicates))),
  ];
}

/** @param {Job} job @param {Tensor} tensor */
export function alignmentForm({ id, params }, tensor) {
  const [first, second, topics] = params.ranks;
  const limit = Math.min(30, tensor.modes[2].size);
  const most = numberInput({ min: "3", max: `${limit}`, value: `${Math.min(topics + 2, limit)}`, required: true });
  const free = { ...params, topics_from: null, topics_move: null, seed_tokens: null, holdout: 0 };
  const align = () => start({ ...free, kind: "alignment", fit_id: id, ranks: [first, second, most.valueAsNumber] });
  return [
    about("Fits every number of topics from two up, and follows how they split and merge."),
    form("Align topics", align, fields(field("Most topics", most))),
  ];
}

/** @param {Job} job */
export function otherChoices({ id, params: { ranks, method, vertex_hunting, threshold, cell_length, seed } }) {
  const least = { fit_id: id, cell_length, seed };
  const shared = { ...least, vertex_hunting, threshold };
  return [
    about("Numbers of groups and methods are scored on samples that they have not seen."),
    row(
      button("Search the numbers", () => start({ ...shared, kind: "rank_search", method })),
      button("Compare the methods", () => start({ ...shared, kind: "comparison", ranks })),
      button("Compare how repeatable they are", () => start({ ...least, kind: "resolution", ranks })),
    ),
  ];
}
