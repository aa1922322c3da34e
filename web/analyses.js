// Starting the analyses of a fit, and showing their results.

import { get } from "./api.js";
import { button, card, checkboxes, details, field, fields, form, h, later, number, numberInput } from "./dom.js";
import { select, spoken, table } from "./dom.js";
import { figure } from "./figure.js";
import { jobList, start } from "./parts.js";

/** @import {Job, Tensor} from "./api.js" */

const MOST_ROWS = 200;

/** @param {string} text */
function about(text) {
  return h("p", { className: "muted" }, text);
}

/** @param {Job} job */
function stabilityCard({ id }) {
  const trials = numberInput({ min: "0", max: "200", value: "10", required: true });
  const replicates = numberInput({ min: "0", max: "2000", value: "100", required: true });
  const run = () =>
    start({ kind: "stability", fit_id: id, trials: trials.valueAsNumber, replicates: replicates.valueAsNumber });
  return card(
    "Are these topics real?",
    about("Fits halves of the data to see whether they agree, and puts intervals on the estimates."),
    form("Test stability", run, fields(field("Splits", trials), field("Bootstrap replicates", replicates))),
  );
}

/** @param {Job} job @param {Tensor} tensor */
function associationsCard({ id }, { modes, covariates }) {
  const target = select([
    ["mode1", `Groups of ${modes[0].name}`],
    ["mode2", `Groups of ${modes[1].name}`],
    ["samples", "Each cell's own topic mixture"],
    ["cells", "Each cell's fitted topic mixture"],
  ]);
  const { element, chosen } = checkboxes(
    "Covariates",
    [...covariates, modes[1].name].map((name) => [name, name]),
  );
  const unit = select([
    ["", "Nothing more"],
    ...covariates.map((name) => /** @type {[string, string]} */ ([name, name])),
  ]);
  const run = () =>
    start({
      kind: "associations",
      fit_id: id,
      target: target.value,
      covariates: chosen(),
      cluster_by: unit.value || null,
    });
  const related = field(
    "Rows are related by",
    unit,
    `Such as family or cage, where labels of ${modes[0].name} are not independent.`,
  );
  return card(
    "What do they go with?",
    about("Dirichlet regression on columns of the sample metadata, all in one model."),
    form("Test associations", run, fields(field("Explain", target), covariates.length > 0 && related), element),
  );
}

/** @param {Job} job @param {Tensor} tensor */
export function analysisForms(job, tensor) {
  const { ranks, method, vertex_hunting, threshold, cell_length, seed } = job.params;
  const shared = { tensor_id: tensor.id, vertex_hunting, threshold, cell_length, seed };
  const limit = Math.min(30, tensor.modes[2].size);
  const most = numberInput({ min: "3", max: `${limit}`, value: `${Math.min(ranks[2] + 2, limit)}`, required: true });
  const align = () =>
    start({ ...job.params, ...shared, kind: "alignment", holdout: 0, ranks: [ranks[0], ranks[1], most.valueAsNumber] });
  return [
    later(() => jobList(`fit_id=${job.id}`).then((jobs) => jobs && card("Analyses of this fit", jobs))),
    stabilityCard(job),
    associationsCard(job, tensor),
    card(
      "Would more or fewer topics change the story?",
      about("Fits every number of topics from two up, and follows how they split and merge."),
      form("Align topics", align, fields(field("Most topics", most))),
    ),
    card(
      "Would other ranks or another method do better?",
      about("Both are scored on cells that the fits have not seen."),
      h(
        "div",
        { className: "row" },
        button("Search the ranks", () => start({ ...shared, kind: "rank_search", method })),
        button("Compare the methods", () => start({ ...shared, kind: "comparison", ranks })),
      ),
    ),
  ];
}

/** @param {string} path @param {string} name */
function tableOnRequest(path, name) {
  const element = details(`Table: ${spoken(name).toLowerCase()}`);
  const load = async () => {
    /** @type {Record<string, unknown>[]} */
    const records = await get(`${path}/result?format=records&table=${name}&limit=${MOST_ROWS}`);
    const cell = (/** @type {unknown} */ value) => (typeof value === "number" ? number(value) : `${value ?? ""}`);
    const caption =
      records.length === MOST_ROWS ? `The first ${MOST_ROWS} rows. The download has them all.` : undefined;
    const shown = table(
      Object.keys(records[0]).map(spoken),
      records.map((record) => Object.values(record).map(cell)),
      caption,
    );
    shown.classList.add("glimpse");
    return shown;
  };
  element.addEventListener("toggle", () => element.append(later(load)), { once: true });
  return element;
}

/** @param {string} path @param {{figures: string[], tables: string[], recommended?: number[]}} result */
export function analysisCards(path, { figures, tables, recommended }) {
  const fit = async () => {
    const { tensor_id, params } = await get(path);
    const { grid: _grid, folds: _folds, min_gain: _gain, ...rest } = params;
    await start({ ...rest, tensor_id, ranks: recommended });
  };
  return [
    card(
      null,
      figures.map((name) => later(() => figure(path, name))),
      tables.map((name) => tableOnRequest(path, name)),
      recommended && h("div", { className: "row" }, button(`Fit at ranks ${recommended.join(", ")}`, fit, "primary")),
    ),
  ];
}
