// What several views share.

import { caller, get, isUnderWay, send } from "./api.js";
import { METHODS } from "./methods.js";
import { button, details, fill, h, number, problem, row, select, sentence, spoken, table } from "./dom.js";

/** @import {Job, Note, Tensor, Variable} from "./api.js" */

const FOLLOWING_MS = 1500;

/** @param {Note[]} notes */
export function warnings(notes) {
  const items = notes.map((note) => h("li", {}, sentence(note.detail)));
  return items.length > 0 && h("div", { className: "warnings" }, h("strong", {}, "Worth knowing"), h("ul", {}, items));
}

/** @param {string} line */
export function curlLine(line) {
  return details("The same from a script", h("pre", {}, line));
}

/** @param {{name: string | null}} tensor */
export function titleOfTensor(tensor) {
  return tensor.name ?? "Unnamed data";
}

/** Such as `4 topics, 2 × 3 groups`, without those that have yet to be chosen. @param {unknown} ranks */
export function ranksInWords(ranks) {
  const all = Array.isArray(ranks) ? ranks.flat() : [];
  const topics = all.pop();
  const parts = [
    Number.isInteger(topics) && `${topics} topic${topics === 1 ? "" : "s"}`,
    all.length > 0 && all.every(Number.isInteger) && `${all.join(" × ")} groups`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** For each kind of analysis, the question of a fit that it answers and what it is called. @type {Record<string, string[]>} */
export const ANALYSES = {
  ordination: ["alike", "Who is like whom"],
  stability: ["trust", "How sure the numbers are"],
  alignment: ["trust", "More or fewer topics"],
  rank_search: ["trust", "How many topics and groups"],
  comparison: ["trust", "Other methods"],
  resolution: ["trust", "How repeatable each method is"],
  replication: ["trust", "The same topics elsewhere"],
  associations: ["differs", ""],
  outcome: ["predicts", ""],
};

/** @type {Record<string, string>} */
const TARGETS = { tokens: "Tokens", measurements: "Measurements", scores: "Scores", mode1: "Groups", mode2: "Groups" };

/** @param {Job} job */
export function titleOfJob({ name, kind, params: { ranks, covariates, target, outcome } }) {
  if (name) return name;
  if (kind === "fit") return ["Fit", ranksInWords(ranks)].filter(Boolean).join(" of ");
  if (kind === "associations") return `${TARGETS[target] ?? "Topics"} by ${covariates.join(", ")}`;
  return kind === "outcome" ? `Predicting ${outcome}` : ANALYSES[kind][1];
}

/** Nothing for the default, which is the first. @param {Job} job */
export function methodOf({ params }) {
  return METHODS.slice(1).find(([name]) => name === params.method)?.[1];
}

/** Whose it is, on a server that knows people apart. @param {Job | Tensor} item */
export function ownerOf({ owner, shared }) {
  return `${owner ?? "No owner"}${shared ? " (shared)" : ""}`;
}

/** @param {string} time */
export function when(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** Submits a job, and goes to it. A field can be a file. @param {object} body */
export async function start(body) {
  const form = new FormData();
  for (const [name, value] of Object.entries(body)) {
    if (value !== null)
      form.append(name, value instanceof File || typeof value === "string" ? value : JSON.stringify(value));
  }
  const hasFile = Object.values(body).some((value) => value instanceof File);
  const job = await (hasFile ? get("v1/jobs", { method: "POST", body: form }) : send("POST", "v1/jobs", body));
  location.hash = `#/jobs/${job.id}`;
}

/**
 * A list as a table that grows a page at a time, or nothing if it is empty. Its jobs are followed until they end.
 * @param {string} path with a query @param {string[]} headings @param {(item: any) => (Node | string)[]} cells
 * @param {(item: any) => boolean} isWanted
 */
export async function listing(path, headings, cells, isWanted = () => true) {
  const place = h("div");
  const hasOwners = caller.owner !== null;
  const line = (/** @type {any} */ item) => [...cells(item), ...(hasOwners ? [ownerOf(item)] : [])];
  let [pages, timer] = [1, 0];
  const draw = async () => {
    const items = [];
    let next = null;
    for (let page = 0; page === 0 || (next && (page < pages || items.length === 0)); page++) {
      /** @type {{items: any[], next: string | null}} */
      const found = await get(`${path}&limit=20${next ? `&cursor=${next}` : ""}`);
      items.push(...found.items.filter(isWanted));
      next = found.next;
    }
    const older = () => {
      pages++;
      return draw();
    };
    const all = table([...headings, ...(hasOwners ? ["Owner"] : [])], items.map(line));
    fill(place, all, next && button("Show older ones", older, "link"));
    clearTimeout(timer);
    if (items.some(isUnderWay)) follow();
    return items.length;
  };
  // A server that is away for a moment is asked again.
  const follow = () => (timer = setTimeout(() => place.isConnected && draw().catch(follow), FOLLOWING_MS));
  return (await draw()) > 0 && place;
}

/** Without a `query` it is of all the data, and says which each job is on. @param {string} query @param {(job: Job) => boolean} [isWanted] */
export function jobList(query, isWanted) {
  const headings = ["Job", ...(query ? [] : ["Data"]), "Status", "Submitted"];
  const cells = (/** @type {Job} */ job) => [
    h("span", {}, h("a", { href: `#/jobs/${job.id}` }, titleOfJob(job)), methodOf(job) && ` by ${methodOf(job)}`),
    ...(query ? [] : [titleOfTensor({ name: job.tensor_name })]),
    spoken(job.status),
    when(job.created_at),
  ];
  return listing(`v1/jobs?${query}`, headings, cells, isWanted);
}

/** @param {Job | Tensor} item */
export function mayChange(item) {
  return caller.role === "admin" || (caller.role === "write" && caller.owner === item.owner);
}

/**
 * Sharing and deleting, for those who may.
 * @param {Job | Tensor} item @param {string} path @param {{remove: () => Promise<unknown>, question: string, next: string}} deletion
 */
export function ownerControls(item, path, { remove, question, next }) {
  if (!mayChange(item))
    return h("p", { className: "muted" }, `This is ${item.owner ?? "the lab"}'s, and you may read it.`);
  const offer = () => (item.shared ? "Stop sharing" : "Share with the lab");
  const share = button(offer(), async () => {
    item.shared = (await send("PATCH", path, { shared: !item.shared })).shared;
    share.textContent = offer();
  });
  const removal = button("Delete", async () => {
    if (!confirm(question)) return;
    await remove();
    location.hash = next;
  });
  return row(caller.owner !== null && share, removal);
}

/** They never change. @type {Map<string, Variable[]>} */
const knownVariables = new Map();

/** @param {string} id of a tensor @returns {Promise<Variable[]>} */
export async function variablesOf(id) {
  if (!knownVariables.has(id)) {
    const { variables, arms } = await get(`v1/tensors/${id}/variables`);
    const marked = (/** @type {Variable} */ one) => ({ ...one, isArms: one.name === arms });
    knownVariables.set(id, variables.map(marked));
  }
  return knownVariables.get(id) ?? [];
}

/**
 * Keeps a control's value in the page's address, so that a view can be linked to and reloaded.
 * @template {HTMLInputElement | HTMLSelectElement} Control
 * @param {string} name @param {Control} control
 */
export function inAddress(name, control) {
  const query = () => new URLSearchParams(location.hash.split("?")[1]);
  control.value = query().get(name) ?? control.value;
  control.addEventListener("change", () => {
    const changed = query();
    changed.set(name, control.value);
    history.replaceState(null, "", `${location.hash.split("?")[0]}?${changed}`);
  });
  return control;
}

/** It opens on the one that looks like the arms of a study. @param {Variable[]} variables */
export function covariateSelect(variables) {
  const usable = variables.filter(({ kind, distinct }) => kind !== "time" && kind !== "subject" && distinct > 1);
  const control = select([
    ["", "Nothing"],
    ...usable.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
  ]);
  control.value = usable.find(({ isArms }) => isArms)?.name ?? "";
  return inAddress("covariate", control);
}

/**
 * A component's name, which those who may change the job can edit. `renamed` fires a change once it is stored.
 * @param {Job} job @param {keyof Job["names"]} mode @param {string} component @param {EventTarget} renamed
 */
export function nameInput(job, mode, component, renamed) {
  const value = job.names[mode][component] ?? "";
  if (!mayChange(job)) return value;
  const [input, state] = [h("input", { value, maxLength: 80, ariaLabel: `Name of ${spoken(component)}` }), h("div")];
  input.onchange = async () => {
    try {
      job.names = (await send("PATCH", `v1/jobs/${job.id}`, { names: { [mode]: { [component]: input.value } } })).names;
      fill(state);
      renamed.dispatchEvent(new Event("change"));
    } catch (error) {
      fill(state, problem(error));
    }
  };
  return h("div", { className: "field" }, input, state);
}

/** A fact about a tensor, if it has any. @param {{measurements: number}} tensor @returns {[string, string][]} */
export function measured({ measurements }) {
  return measurements > 0 ? [["Measurements", number(measurements)]] : [];
}

/** Its number stays beside its name, which need not be its alone. @param {string} component @param {string | null} [name] */
export function called(component, name) {
  return name ? `${spoken(component)}: ${name}` : spoken(component);
}

/** The level that the others are most likely to be compared with. @param {string[]} levels */
export function controlAmong(levels) {
  const control = /^(control|ctrl|healthy|hc|placebo|untreated|baseline|normal|wt|wild.?type|no|false)$|^non/i;
  return levels.find((level) => control.test(level));
}
