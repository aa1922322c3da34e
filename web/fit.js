// A finished fit, in the order of the questions that a study is run to answer.

import { alignmentForm, otherChoices, stabilityForm } from "./analyses.js";
import { caller, get } from "./api.js";
import { associationsCard } from "./associations.js";
import { coursesCard } from "./courses.js";
import { card, facts, h, later, live, number, onRequest, paragraphs, percent, table } from "./dom.js";
import { downloadCard, methodsDetails } from "./downloads.js";
import { figure } from "./figure.js";
import { replicationForm } from "./given.js";
import { alikeParts, groupsParts } from "./groups.js";
import { oddCards, subjectParts, tokenParts } from "./lookup.js";
import { outcomeCard } from "./outcome.js";
import { ANALYSES, jobList, warnings } from "./parts.js";
import { topicsCard } from "./topics.js";

/** @import {Job, Tensor} from "./api.js" */
/** @import {Child} from "./dom.js" */
/**
 * @typedef {object} Fit
 * @property {Job} job
 * @property {string} path
 * @property {Tensor | null} tensor unless only the job is shared
 * @property {{ranks: number[], figures: string[], tables: string[], errors: any}} result
 */
/** A part of a question that is folded away: its address, its title, and what makes it if the fit has it. */
/** @typedef {[string, string, (() => Child | Child[] | Promise<Child | Child[]>) | false | null]} Section */
/** @typedef {{name: string, title: string, make: () => Child[], sections: Section[]}} Question */

/** @param {Fit} fit */
async function summary({ job, path }) {
  const { found, explains, trust, differs, predicts, next } = await get(`${path}/summary`);
  const answer = (/** @type {string} */ name, /** @type {string} */ question, /** @type {string | null} */ text) => {
    const [first, ...rest] = paragraphs(text ?? "");
    first.prepend(h("strong", {}, name ? h("a", { href: `#/jobs/${job.id}/${name}` }, question) : question), " ");
    return text ? [first, ...rest] : [];
  };
  return [
    h("p", {}, found),
    h("p", {}, explains),
    ...answer("trust", "Can I trust it?", trust),
    ...answer("differs", "What differs?", differs),
    ...answer("predicts", "What predicts?", predicts),
    ...answer("", "What next?", next),
  ];
}

/** What the summary says to one question, and the analyses behind that. @param {Fit} fit @param {string} question */
function answerSoFar({ job, path }, question) {
  return later(async () => {
    const [text, jobs] = await Promise.all([
      get(`${path}/summary`).then((all) => all[question]),
      jobList(`fit_id=${job.id}`, ({ kind }) => ANALYSES[kind][0] === question),
    ]);
    return (text || jobs) && card(null, text && paragraphs(text, "verdict"), jobs);
  });
}

/** @param {any} errors */
function errorsTable(errors) {
  /** @param {string} name @param {any} part */
  const line = (name, { cells, deviance_explained: explained, mean_l1_per_cell, perplexity }) => [
    name,
    number(cells),
    explained === null ? "" : percent(explained),
    number(mean_l1_per_cell),
    number(perplexity),
  ];
  const rows = [line("Fitted", errors), ...(errors.holdout ? [line("Held out", errors.holdout)] : [])];
  const losses = Object.entries(errors.loss ?? {}).filter(([, loss]) => loss !== null);
  return [
    table(["Samples", "How many", "Deviance explained", "Mean L1 error, 0 to 2", "Perplexity"], rows),
    h("small", {}, "Deviance explained is 0% for one mixture in every sample, and 100% for a perfect fit."),
    losses.length > 0 && facts(losses.map(([part, loss]) => [`L1 from the true ${part}`, number(loss)])),
  ];
}

/** A rank of 1 is explained in the summary, and has no figure. @param {Fit} fit @returns {Question[]} */
function questions(fit) {
  const { job, path, tensor, result } = fit;
  const [subjects, times, topics] = result.ranks.map((rank) => rank > 1);
  const has = (/** @type {string} */ name) => result.figures.includes(name);
  const figures = (/** @type {string[]} */ ...names) =>
    names.filter(has).map((name) => later(() => figure(path, name)));
  const inCard = (/** @type {string[]} */ ...names) => names.some(has) && card(null, figures(...names));
  const counts = caller.role !== "read" && tensor;
  const renamed = new EventTarget();
  const methods = async () => {
    const { methods, citation } = await get(`${path}/summary`);
    return card(null, methodsDetails(`${methods}\n\n${citation}`));
  };
  /** @type {(Question | null)[]} */
  const all = [
    {
      name: "there",
      title: "What is there?",
      make: () => [
        card(
          null,
          live([renamed], () => summary(fit)),
        ),
        topicsCard(fit, renamed),
        topics && live([renamed], async () => inCard("given_topics", "mixtures")),
      ],
      sections: [
        [
          "map",
          "Which topics are alike, and which samples show each best",
          topics && (() => figures("topic_map", "typical_cells")),
        ],
        ["tokens", "Look up one token", () => tokenParts(fit)],
        ["subjects", "Look up one subject, or place new ones", () => subjectParts(fit)],
        ["alike", "Who is like whom", tensor && (() => alikeParts(fit, tensor))],
        ["groups", "The groups", (subjects || times) && (() => groupsParts(fit))],
      ],
    },
    {
      name: "trust",
      title: "Can I trust it?",
      make: () => [answerSoFar(fit, "trust"), warnings(job.warnings), inCard("support")],
      sections: [
        [
          "stability",
          has("support") ? "How sure are the numbers?" : "Are the topics real?",
          counts && (() => stabilityForm(job)),
        ],
        [
          "ranks",
          "Why this many topics and groups?",
          has("scree") && (() => figures("topic_search", "rank_search", "scree")),
        ],
        [
          "quality",
          "How well does it fit?",
          () => [...errorsTable(result.errors), ...figures("predictors", "convergence")],
        ],
        ["alignment", "Would more or fewer topics change the story?", counts && (() => alignmentForm(job, counts))],
        ["methods", "Would other numbers or another method do better?", counts && (() => otherChoices(job))],
        ["replication", "Does another study have the same topics?", topics && counts && (() => replicationForm(job))],
      ],
    },
    tensor && {
      name: "differs",
      title: "What differs?",
      make: () => [answerSoFar(fit, "differs"), counts && associationsCard(job, counts), topics && coursesCard(fit)],
      sections: [],
    },
    tensor && {
      name: "predicts",
      title: "What predicts?",
      make: () => [answerSoFar(fit, "predicts"), counts && outcomeCard(counts, job.id)],
      sections: [],
    },
    tensor && {
      name: "wrong",
      title: "What looks wrong?",
      make: () => [...oddCards(fit), inCard("sample_scores")],
      sections: [["residuals", "What fits worst", () => figures("residuals")]],
    },
    {
      name: "download",
      title: "Download",
      make: () => [downloadCard(job, result.tables), later(methods)],
      sections: [],
    },
  ];
  return all.flatMap((question) => question ?? []);
}

/** `part` names a question, or a section that is to be open. @param {Fit} fit @param {string} part */
export function fitParts(fit, part) {
  const all = questions(fit);
  const address = (/** @type {string} */ name) => `#/jobs/${fit.job.id}/${name}`;
  const current = all.find(({ name, sections }) => name === part || sections.some(([own]) => own === part)) ?? all[0];
  const links = all.map(({ name, title }) =>
    h("a", { href: address(name), ariaCurrent: name === current.name ? "page" : null }, title),
  );
  const folded = (/** @type {Section} */ [name, title, make]) => {
    if (!make) return null;
    const element = onRequest(title, async () => make());
    Object.assign(element, { open: name === part, className: "card" });
    // A link or a reload then comes back to it.
    element.addEventListener("toggle", () => {
      if (element.open && element.isConnected)
        history.replaceState(null, "", address(name) + (location.hash.match(/\?.*/)?.[0] ?? ""));
    });
    return element;
  };
  // The one that a link leads to comes first, or it would be pushed about by all that loads above it.
  const sections = current.sections.map(folded);
  const [open, closed] = [true, false].map((isOpen) => sections.filter((one) => one?.open === isOpen));
  return [
    h("nav", { className: "tabs", ariaLabel: "Questions about the result" }, links),
    ...open,
    ...current.make(),
    ...closed,
  ];
}
