// The parts of a finished fit, each for a question that a study is run to answer.

import { caller, get } from "./api.js";
import { analysisForms } from "./analyses.js";
import { coursesCards } from "./courses.js";
import { button, card, details, facts, h, later, number, percent, table } from "./dom.js";
import { figureCard } from "./figure.js";
import { alikeCards, groupsCards } from "./groups.js";
import { oddCards, subjectCards, tokenCards } from "./lookup.js";
import { warnings } from "./parts.js";
import { topicsCards } from "./topics.js";

/** @import {Job, Tensor} from "./api.js" */
/** @import {Child} from "./dom.js" */
/**
 * @typedef {object} Fit
 * @property {Job} job
 * @property {string} path
 * @property {Tensor | null} tensor unless only the job is shared
 * @property {{ranks: number[], figures: string[], errors: any}} result
 */
/** @typedef {{name: string, title: string, make: () => Child[]}} Tab */

/** @param {Fit} fit @param {Tab[]} tabs */
async function summary({ job, path, result }, tabs) {
  const { found, explains, trust, next, methods, citation } = await get(`${path}/summary`);
  const parts = [
    ["What was found", found],
    ["How much it explains", explains],
    ["How far to trust it", trust],
    ["What to do next", next],
  ];
  const questions = [
    ["courses", "Do my groups differ over time?"],
    ["tokens", "What happened to one token?"],
    ["odd", "Which samples are odd?"],
    [result.figures.includes("support") ? "topics" : "analyses", "Are the topics real?"],
  ].filter(([name]) => tabs.some((tab) => tab.name === name));
  const links = questions.map(([name, question]) => h("a", { href: `#/jobs/${job.id}/${name}` }, question));
  // Only a secure page may use the clipboard.
  const copy = isSecureContext && button("Copy", () => navigator.clipboard.writeText(`${methods}\n\n${citation}`));
  return [
    ...parts.map(([name, text]) => h("p", {}, h("strong", {}, `${name}. `), text)),
    h("div", { className: "row questions" }, links),
    details("Methods, for a paper", h("p", {}, methods), h("p", {}, citation), copy),
  ];
}

/** @param {any} errors */
function errorsCard(errors) {
  /** @param {string} name @param {any} part */
  const row = (name, { cells, deviance_explained: explained, mean_l1_per_cell, perplexity }) => [
    name,
    number(cells),
    explained === null ? "" : percent(explained),
    number(mean_l1_per_cell),
    number(perplexity),
  ];
  const rows = [row("Fitted", errors), ...(errors.holdout ? [row("Held out", errors.holdout)] : [])];
  const losses = Object.entries(errors.loss ?? {}).filter(([, loss]) => loss !== null);
  return card(
    "How well it fits",
    table(["Cells", "How many", "Deviance explained", "Mean L1 error, 0 to 2", "Perplexity"], rows),
    h("small", {}, "Deviance explained is 0% for one mixture in every cell, and 100% for a perfect fit."),
    losses.length > 0 && facts(losses.map(([part, loss]) => [`L1 from the true ${part}`, number(loss)])),
  );
}

/** A rank of 1 is explained in the overview, and has no figure. @param {Fit} fit @returns {Tab[]} */
export function fitTabs(fit) {
  const { job, path, tensor, result } = fit;
  const [subjects, times, topics] = result.ranks.map((rank) => rank > 1);
  const figures = (/** @type {string[]} */ ...names) =>
    names.filter((name) => result.figures.includes(name)).map((name) => figureCard(path, name));
  const overview = () => [
    card(
      null,
      later(() => summary(fit, tabs)),
    ),
    warnings(job.warnings),
    ...figures(times && topics && result.figures.includes("mixtures") ? "mixtures" : "topics", "given_topics"),
  ];
  const quality = () => [
    errorsCard(result.errors),
    ...figures("sample_scores", "predictors", "residuals", "topic_search", "rank_search", "scree", "convergence"),
  ];
  /** @type {[string, string, (() => Child[]) | false | null][]} */
  const all = [
    ["overview", "Overview", overview],
    ["courses", "Over time", tensor && topics && (() => coursesCards(fit))],
    ["topics", "Topics", () => topicsCards(fit)],
    ["tokens", "Tokens", () => tokenCards(fit)],
    ["subjects", "Subjects", () => subjectCards(fit)],
    ["alike", "Who is alike", tensor && (() => alikeCards(fit, tensor))],
    ["groups", "Groups", (subjects || times) && (() => groupsCards(fit))],
    ["odd", "Odd samples", tensor && (() => oddCards(fit))],
    ["quality", "Quality", quality],
    ["analyses", "Analyses", tensor && caller.role !== "read" && (() => analysisForms(job, tensor))],
  ];
  const tabs = all.flatMap(([name, title, make]) => (make ? [{ name, title, make }] : []));
  return tabs;
}
