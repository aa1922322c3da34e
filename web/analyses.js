// Starting the analyses of a fit, and showing their results.

import { caller, get } from "./api.js";
import { button, card, checkboxes, details, field, fields, form, h, later, number, numberInput } from "./dom.js";
import { select, spoken, table } from "./dom.js";
import { figure } from "./figure.js";
import { scatterCard } from "./ordination.js";
import { covariatesOf, jobList, spelledRanks, start } from "./parts.js";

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

/** What a job offers to explain, each with its name. @param {Job} job @param {Tensor} tensor @returns {[object, string][]} */
function targetsOf({ kind, params }, { modes }) {
  if (kind === "ordination") return [[{ target: "scores" }, "The scores"]];
  const groups = modes.slice(0, 2).flatMap((mode, axis) => {
    const parts = Array.isArray(params.ranks[axis]) ? mode.name.split(" / ") : [null];
    return parts.map(
      (part) =>
        /** @type {[object, string]} */ ([{ target: `mode${axis + 1}`, part }, `Groups of ${part ?? mode.name}`]),
    );
  });
  return [
    ...groups,
    [{ target: "samples" }, "Each cell's own topic mixture"],
    [{ target: "cells" }, "Each cell's fitted topic mixture"],
  ];
}

/** @param {Job} job @param {Tensor} tensor */
function associationsCard(job, tensor) {
  const [{ modes }, covariates, targets] = [tensor, covariatesOf(tensor), targetsOf(job, tensor)];
  const target = select(targets.map(([, name], at) => [`${at}`, name]));
  const times = job.kind === "fit" ? (modes[1].parts ?? [modes[1]]).map(({ name }) => name) : [];
  const { element, chosen } = checkboxes(
    "Covariates",
    [...covariates, ...times].map((name) => [name, name]),
  );
  const unit = select([
    ["", "Nothing more"],
    ...covariates.map((name) => /** @type {[string, string]} */ ([name, name])),
  ]);
  const time = times.at(-1) ?? "";
  const course = select([
    ["", "A straight line, or categories if it is text"],
    ["smooth", "A smooth curve"],
    ["categorical", "Categories"],
  ]);
  const together = select([
    ["", "No"],
    ["yes", "Yes"],
  ]);
  /** Time is in the model as soon as anything is asked about it. */
  const model = () => {
    const others = chosen().filter((name) => name !== time);
    if (!together.value && !course.value) return { covariates: chosen() };
    const interactions = together.value ? others.map((name) => `${name}:${time}`) : [];
    return { covariates: [...others, time, ...interactions], ...(course.value && { [course.value]: [time] }) };
  };
  const run = () =>
    start({
      kind: "associations",
      fit_id: job.id,
      ...targets[target.selectedIndex][0],
      ...model(),
      cluster_by: unit.value || null,
    });
  const related = field(
    "Rows are related by",
    unit,
    `Such as family or cage, where labels of ${modes[0].name} are not independent.`,
  );
  return card(
    "What do they go with?",
    about("A regression on columns of the sample metadata, all in one model."),
    form(
      "Test associations",
      run,
      fields(targets.length > 1 && field("Explain", target), covariates.length > 0 && related),
      element,
      time &&
        fields(
          field(`Take ${time} as`, course),
          field(`Ask if they change differently with ${time}`, together, "This needs each cell's own topic mixture."),
        ),
    ),
  );
}

/** @param {Job} job */
function earlierAnalyses({ id, kind }) {
  return later(() => jobList(`fit_id=${id}`).then((jobs) => jobs && card(`Analyses of this ${kind}`, jobs)));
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
    earlierAnalyses(job),
    stabilityCard(job),
    associationsCard(job, tensor),
    card(
      "Would more or fewer topics change the story?",
      about("Fits every number of topics from two up, and follows how they split and merge."),
      form("Align topics", align, fields(field("Most topics", most))),
    ),
    card(
      "Would other ranks or another method do better?",
      about("The first two are scored on cells that the fits have not seen, and the last on halves of the data."),
      h(
        "div",
        { className: "row" },
        button("Search the ranks", () => start({ ...shared, kind: "rank_search", method })),
        button("Compare the methods", () => start({ ...shared, kind: "comparison", ranks })),
        button("Compare their resolution", () =>
          start({ tensor_id: tensor.id, cell_length, seed, kind: "resolution", ranks }),
        ),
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

/** @param {Job} job @param {Tensor | null} tensor @param {any} result */
export function analysisCards(job, tensor, { figures, tables, recommended, by_part, components }) {
  const path = `v1/jobs/${job.id}`;
  const ranks = recommended && (by_part?.replaceAll(",", ", ") ?? spelledRanks(recommended));
  const fit = async () => {
    const { grid: _grid, folds: _folds, min_gain: _gain, ...rest } = job.params;
    await start({ ...rest, tensor_id: job.tensor_id, ranks });
  };
  const isOrdination = job.kind === "ordination";
  const mayTest = isOrdination && tensor && caller.role !== "read" && covariatesOf(tensor).length > 0;
  return [
    isOrdination && scatterCard(path, components, tensor),
    card(
      null,
      figures
        .filter((/** @type {string} */ name) => name !== "ordination")
        .map((/** @type {string} */ name) => later(() => figure(path, name))),
      tables.map((/** @type {string} */ name) => tableOnRequest(path, name)),
      ranks && h("div", { className: "row" }, button(`Fit at ranks ${ranks}`, fit, "primary")),
    ),
    isOrdination && earlierAnalyses(job),
    mayTest && associationsCard(job, tensor),
  ];
}
