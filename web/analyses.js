// Starting the analyses of a fit, and showing their results.

import { caller, get, withQuery } from "./api.js";
import { associationsCard } from "./associations.js";
import { button, card, details, field, fields, form, h, later, numberInput, recordTable, spoken } from "./dom.js";
import { figure } from "./figure.js";
import { replicationCard } from "./given.js";
import { scatterCard } from "./ordination.js";
import { newOutcomesCard, outcomeCard } from "./outcome.js";
import { jobList, spelledRanks, start } from "./parts.js";
import { newDataCard } from "./predict.js";

/** @import {Job, Tensor} from "./api.js" */

const MOST_ROWS = 200;

/** @param {string} text */
function about(text) {
  return h("p", { className: "muted" }, text);
}

/** @param {Job} job */
function stabilityCard({ id, verdict }) {
  const trials = numberInput({ min: "0", max: "200", value: "5", required: true });
  const replicates = numberInput({ min: "0", max: "2000", value: "100", required: true });
  const run = () =>
    start({ kind: "stability", fit_id: id, trials: trials.valueAsNumber, replicates: replicates.valueAsNumber });
  return card(
    verdict ? "How sure are the numbers?" : "Are these topics real?",
    about("Says which topics come back in other subjects, and puts intervals on the estimates."),
    form("Test stability", run, fields(field("Splits", trials), field("Bootstrap replicates", replicates))),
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
  const free = { ...job.params, topics_from: null, topics_move: null, seed_tokens: null };
  const align = () =>
    start({ ...free, ...shared, kind: "alignment", holdout: 0, ranks: [ranks[0], ranks[1], most.valueAsNumber] });
  return [
    earlierAnalyses(job),
    stabilityCard(job),
    associationsCard(job, tensor),
    outcomeCard(tensor, job.id),
    ranks[2] > 1 && replicationCard(job),
    card(
      "Would more or fewer topics change the story?",
      about("Fits every number of topics from two up, and follows how they split and merge."),
      form("Align topics", align, fields(field("Most topics", most))),
    ),
    card(
      "Would other ranks or another method do better?",
      about("A search shows the evidence behind suggested ranks. Methods are scored on cells that they have not seen."),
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
    const isCut = records.length === MOST_ROWS;
    return recordTable(records, isCut ? `The first ${MOST_ROWS} rows. The download has them all.` : undefined);
  };
  element.addEventListener("toggle", () => element.append(later(load)), { once: true });
  return element;
}

/** @param {Job} job @param {Tensor | null} tensor @param {any} result */
export function analysisCards(job, tensor, result) {
  const { figures, tables, recommended, by_part, components, finding, classes, methods_paragraph } = result;
  const path = `v1/jobs/${job.id}`;
  const ranks = recommended && (by_part?.replaceAll(",", ", ") ?? spelledRanks(recommended));
  const fit = async () => {
    const { grid: _grid, folds: _folds, min_gain: _gain, ...rest } = job.params;
    await start({ ...rest, tensor_id: job.tensor_id, ranks });
  };
  const isOrdination = job.kind === "ordination";
  /** Each token of a figure leads to its course in the fit. @param {HTMLElement} element */
  const leadOn = (element) => {
    const covariate = job.params.covariates?.find((/** @type {string} */ name) => tensor?.covariates.includes(name));
    for (const mark of element.querySelectorAll("g[data-token]")) {
      const [link, token] = [document.createElementNS(mark.namespaceURI, "a"), mark.getAttribute("data-token") ?? ""];
      link.setAttribute("href", withQuery(`#/jobs/${job.fit_id}/tokens`, { token, covariate }));
      link.setAttribute("aria-label", token);
      mark.closest("svg")?.setAttribute("role", "group");
      mark.replaceWith(link);
      link.append(mark);
    }
    return element;
  };
  const mayTest = isOrdination && tensor && caller.role !== "read";
  return [
    isOrdination && tensor && scatterCard(path, components, tensor),
    card(
      null,
      finding && h("p", { className: "verdict" }, finding),
      figures
        .filter((/** @type {string} */ name) => name !== "ordination")
        .map((/** @type {string} */ name) => later(() => figure(path, name).then(leadOn))),
      tables.map((/** @type {string} */ name) => tableOnRequest(path, name)),
      methods_paragraph && details("Methods, for a paper", h("p", {}, methods_paragraph)),
      ranks && h("div", { className: "row" }, button(`Fit at ranks ${ranks}`, fit, "primary")),
    ),
    isOrdination && earlierAnalyses(job),
    mayTest && associationsCard(job, tensor),
    isOrdination && tensor && newDataCard(tensor, `${path}/predictions/scores`),
    job.kind === "outcome" && tensor && newOutcomesCard(tensor, path, classes),
  ];
}
