// The parts of a finished fit.

import { caller, get } from "./api.js";
import { analysisForms } from "./analyses.js";
import { card, facts, field, fields, fill, h, later, loader, number, percent, select, spoken, table } from "./dom.js";
import { figure } from "./figure.js";

/** @import {Job, Tensor} from "./api.js" */
/** @import {Child} from "./dom.js" */
/** @typedef {{name: string, labels: string[], components: string[], values: number[][]}} Factor */

const MOST_SUGGESTIONS = 30;

/** @param {{component: string, colour: string}} topic */
function topicName({ component, colour }) {
  const swatch = h("span", { className: "swatch" });
  swatch.style.background = colour;
  return [swatch, spoken(component)];
}

/** @param {string} path */
function topicsCard(path) {
  const order = select([
    ["weight", "Weight: the commonest"],
    ["relevance", "Relevance: common and particular"],
    ["frex", "FREX: frequent and exclusive"],
  ]);
  const top = select([
    ["10", "10"],
    ["5", "5"],
    ["20", "20"],
    ["50", "50"],
  ]);
  const place = h("div");
  const load = loader(place);
  const draw = () =>
    load(async () => {
      const query = { rank_by: order.value, top: top.value };
      const [picture, { topics }] = await Promise.all([
        figure(path, "topics", query),
        get(`${path}/topics?${new URLSearchParams(query)}`),
      ]);
      const rows = topics.map((/** @type {any} */ topic) => [
        topicName(topic),
        percent(topic.share),
        topic.anchor_token ?? "None",
        topic.coherence?.toFixed(2) ?? "",
      ]);
      return [picture, table(["Topic", "Share", "Surest sign of it", "Coherence, -1 to 1"], rows)];
    });
  order.onchange = top.onchange = draw;
  draw();
  return card(null, fields(field("Rank tokens by", order), field("Tokens for each topic", top)), place);
}

/** @param {string} path @param {number} mode */
async function groupsOf(path, mode) {
  const [picture, { parts = [null] }] = await Promise.all([
    figure(path, `mode${mode}`),
    get(`${path}/factors/${mode}?limit=1`),
  ]);
  const ofPart = async (/** @type {string | null} */ part) =>
    groupTable(
      (await get(`${path}/groups/${mode}?${new URLSearchParams({ top: "5", ...(part && { part }) })}`)).groups,
    );
  return [picture, ...(await Promise.all(parts.map(ofPart)))];
}

/** @param {any[]} groups */
function groupTable(groups) {
  const rows = groups.map(({ component, share, mixture, members }) => {
    const main = mixture.indexOf(Math.max(...mixture));
    const typical = members.map((/** @type {any} */ { label, membership }) => `${label} (${percent(membership)})`);
    return [spoken(component), percent(share), `${main + 1} (${percent(mixture[main])})`, typical.join(", ")];
  });
  return table(["Group", "Share", "Main topic", "Most typical members"], rows);
}

/** @param {string} path @param {number} mode @param {(factor: Factor, row: number) => Promise<Child[]>} describe */
async function lookUp(path, mode, describe) {
  /** @type {Factor} */
  const factor = await get(`${path}/factors/${mode}`);
  const lowered = factor.labels.map((label) => label.toLowerCase());
  const [input, list, answer] = [h("input", { type: "search" }), h("datalist", { id: `labels-${mode}` }), h("div")];
  const load = loader(answer);
  input.setAttribute("list", list.id);
  input.oninput = () => {
    const wanted = input.value.trim().toLowerCase();
    const matches = [...lowered.keys()].filter((at) => lowered[at].includes(wanted));
    fill(
      list,
      matches.slice(0, MOST_SUGGESTIONS).map((at) => h("option", { value: factor.labels[at] })),
    );
    const candidates = [
      factor.labels.indexOf(input.value),
      lowered.indexOf(wanted),
      matches.length === 1 ? matches[0] : -1,
    ];
    const row = candidates.find((at) => at >= 0);
    load(async () => {
      if (row !== undefined) return [h("h2", {}, factor.labels[row]), ...(await describe(factor, row))];
      const advice = matches.length ? `${number(matches.length)} match: type more, or pick one.` : "Nothing matches.";
      return wanted && h("p", { className: "muted" }, advice);
    });
  };
  return [fields(field(`Look up ${factor.name}`, input, `Such as ${factor.labels[0].slice(-60)}`)), list, answer];
}

/** @param {string} path */
function lookUpCards(path) {
  /** @param {Factor} factor @param {number} row */
  const subject = async ({ labels, components, values }, row) => [
    facts(components.map((component, k) => [spoken(component), percent(values[row][k])])),
    await figure(path, "mixtures", { mode1: labels[row] }),
  ];
  /** @param {Factor} factor @param {number} row */
  const token = async ({ values }, row) => {
    const { topics } = await get(`${path}/topics?top=1`);
    const rank = (/** @type {number} */ k) => number(1 + values.filter((other) => other[k] > values[row][k]).length);
    const rows = values[row].map((weight, k) => [topicName(topics[k]), percent(weight), weight > 0 ? rank(k) : ""]);
    return [table(["Topic", "Its share of that topic", "Its rank there"], rows)];
  };
  return [
    card(
      null,
      later(() => lookUp(path, 1, subject)),
    ),
    card(
      null,
      later(() => lookUp(path, 3, token)),
    ),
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

/** @param {Job} job @param {Tensor | null} tensor @param {any} result @returns {{name: string, title: string, make: () => Child[]}[]} */
export function fitTabs(job, tensor, result) {
  const path = `v1/jobs/${job.id}`;
  const figures = (/** @type {string[]} */ ...names) =>
    names
      .filter((name) => result.figures.includes(name))
      .map((name) =>
        card(
          null,
          later(() => figure(path, name)),
        ),
      );
  const tabs = [
    { name: "topics", title: "Topics", make: () => [topicsCard(path)] },
    { name: "mixtures", title: "Mixtures", make: () => figures("mixtures", "core") },
    {
      name: "groups",
      title: "Groups",
      make: () =>
        [1, 2].map((mode) =>
          card(
            null,
            later(() => groupsOf(path, mode)),
          ),
        ),
    },
    { name: "lookup", title: "Look up", make: () => lookUpCards(path) },
    {
      name: "quality",
      title: "Quality",
      make: () => [
        errorsCard(result.errors),
        ...figures("predictors", "residuals", "rank_search", "scree", "convergence"),
      ],
    },
  ];
  if (!tensor || caller.role === "read") return tabs;
  return [...tabs, { name: "analyses", title: "Analyses", make: () => analysisForms(job, tensor) }];
}
