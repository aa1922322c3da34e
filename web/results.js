// Showing the result of an analysis.

import { caller, get, withQuery } from "./api.js";
import { associationsCard } from "./associations.js";
import { button, card, h, later, onRequest, recordTable, row, spoken } from "./dom.js";
import { methodsDetails } from "./downloads.js";
import { figure } from "./figure.js";
import { scatterCard } from "./ordination.js";
import { newOutcomesCard } from "./outcome.js";
import { jobList, ranksInWords, start } from "./parts.js";
import { newDataCard } from "./predict.js";

/** @import {Job, Tensor} from "./api.js" */

const MOST_ROWS = 200;

/** @param {string} path @param {string} name */
function tableOnRequest(path, name) {
  return onRequest(`Table: ${spoken(name).toLowerCase()}`, async () => {
    /** @type {Record<string, unknown>[]} */
    const records = await get(`${path}/result?format=records&table=${name}&limit=${MOST_ROWS}`);
    const isCut = records.length === MOST_ROWS;
    return recordTable(records, isCut ? `The first ${MOST_ROWS} rows. The download has them all.` : undefined);
  });
}

/** Makes each token of a figure lead to its course in the `fit`. @param {HTMLElement} element @param {Job} fit @param {string} [covariate] */
function leadOn(element, fit, covariate) {
  for (const mark of element.querySelectorAll("g[data-token]")) {
    const [link, token] = [document.createElementNS(mark.namespaceURI, "a"), mark.getAttribute("data-token") ?? ""];
    link.setAttribute("href", withQuery(`#/jobs/${fit.id}/tokens`, { token, covariate }));
    link.setAttribute("aria-label", token);
    mark.closest("svg")?.setAttribute("role", "group");
    mark.replaceWith(link);
    link.append(mark);
  }
  return element;
}

/** For a search of the ranks. @param {Job} job @param {{recommended: number[], by_part?: string}} result */
function fitButton({ params, tensor_id }, { recommended, by_part }) {
  const ranks =
    by_part?.split(",").map((mode) => (mode.includes("x") ? mode.split("x").map(Number) : Number(mode))) ?? recommended;
  const { grid: _grid, folds: _folds, min_gain: _gain, ...rest } = params;
  return row(button(`Fit ${ranksInWords(ranks)}`, () => start({ ...rest, tensor_id, ranks }), "primary"));
}

/** @param {Job} job @param {Tensor | null} tensor @param {Job | null} parent @param {any} result */
export function analysisCards(job, tensor, parent, result) {
  const { figures, tables, recommended, components, finding, classes, methods_paragraph } = result;
  const path = `v1/jobs/${job.id}`;
  const covariate = job.params.covariates?.find((/** @type {string} */ name) => tensor?.covariates.includes(name));
  const drawn = (/** @type {string} */ name) =>
    later(() => figure(path, name).then((element) => (parent ? leadOn(element, parent, covariate) : element)));
  const isOrdination = job.kind === "ordination";
  const mayStart = tensor && caller.role !== "read";
  const tests = () => jobList(`fit_id=${job.id}`).then((jobs) => jobs && card("Tests of these scores", jobs));
  return [
    isOrdination && tensor && scatterCard(path, components, tensor),
    card(
      null,
      finding && h("p", { className: "verdict" }, finding),
      figures.filter((/** @type {string} */ name) => name !== "ordination").map(drawn),
      tables.map((/** @type {string} */ name) => tableOnRequest(path, name)),
      methods_paragraph && methodsDetails(methods_paragraph),
      recommended && mayStart && fitButton(job, result),
    ),
    isOrdination && later(tests),
    isOrdination && mayStart && associationsCard(job, tensor),
    isOrdination && tensor && newDataCard(tensor, `${path}/predictions/scores`),
    job.kind === "outcome" && tensor && newOutcomesCard(tensor, path, classes),
  ];
}
