// What several views share.

import { caller, get, request, send } from "./api.js";
import { button, details, fill, h, number, problem, select, sentence, spoken, table } from "./dom.js";

/** @import {Job, Note, Tensor, Variable} from "./api.js" */

/** @param {Note[]} notes */
export function warnings(notes) {
  const items = notes.map((note) => h("li", {}, sentence(note.detail)));
  return items.length > 0 && h("div", { className: "warnings" }, h("strong", {}, "Worth knowing"), h("ul", {}, items));
}

/** @param {string} line */
export function curlLine(line) {
  return details("The same with curl", h("pre", {}, line));
}

/** @param {{name: string | null}} tensor */
export function titleOfTensor(tensor) {
  return tensor.name ?? "Unnamed data";
}

/** Such as `3x2, 4, 5`, which a job also takes. @param {(number | string | (number | string)[])[]} ranks */
export function spelledRanks(ranks) {
  return ranks.map((rank) => [rank].flat().join("x")).join(", ");
}

/** @param {Job} job */
export function titleOfJob({ name, kind, params: { ranks, covariates, outcome } }) {
  if (kind === "outcome") return name ?? `Predictor of ${outcome}`;
  const about = Array.isArray(ranks)
    ? ` at ranks ${spelledRanks(ranks)}`
    : covariates
      ? ` with ${covariates.join(", ")}`
      : "";
  return name ?? spoken(kind) + about;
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
 * A list as a table that grows a page at a time, or nothing if it is empty.
 * @param {string} path with a query @param {string[]} headings @param {(item: any) => (Node | string)[]} row
 */
export async function listing(path, headings, row) {
  const place = h("div");
  /** @type {(Node | string)[][]} */
  const rows = [];
  const more = async (/** @type {string} */ cursor) => {
    const { items, next } = await get(`${path}&limit=20${cursor}`);
    rows.push(...items.map(row));
    fill(place, table(headings, rows), next && button("Show older ones", () => more(`&cursor=${next}`), "link"));
  };
  await more("");
  return rows.length > 0 && place;
}

/** Without a `query` it is of all the data, and says which each job is on. @param {string} query */
export function jobList(query) {
  const headings = ["Job", ...(query ? [] : ["Data"]), "Method", "Status", "Submitted"];
  return listing(`v1/jobs?${query}`, headings, (/** @type {Job} */ job) => [
    h("a", { href: `#/jobs/${job.id}` }, titleOfJob(job)),
    ...(query ? [] : [titleOfTensor({ name: job.tensor_name })]),
    job.params.method ?? "",
    spoken(job.status),
    when(job.created_at),
  ]);
}

/** @param {Job | Tensor} item */
export function mayChange(item) {
  return caller.role === "admin" || (caller.role === "write" && caller.owner === item.owner);
}

/**
 * Sharing and deleting, for those who may.
 * @param {Job | Tensor} item @param {string} path @param {{query: string, question: string, next: string}} deletion
 */
export function ownerControls(item, path, { query, question, next }) {
  if (!mayChange(item))
    return h("p", { className: "muted" }, `This is ${item.owner ?? "the lab"}'s, and you may read it.`);
  const offer = () => (item.shared ? "Stop sharing" : "Share with the lab");
  const share = button(offer(), async () => {
    item.shared = (await send("PATCH", path, { shared: !item.shared })).shared;
    share.textContent = offer();
  });
  const remove = button("Delete", async () => {
    if (!confirm(question)) return;
    await request(path + query, { method: "DELETE" });
    location.hash = next;
  });
  return h("div", { className: "row" }, caller.owner !== null && share, remove);
}

/** They never change. @type {Map<string, Variable[]>} */
const knownVariables = new Map();

/** @param {string} id of a tensor @returns {Promise<Variable[]>} */
export async function variablesOf(id) {
  const variables = knownVariables.get(id) ?? (await get(`v1/tensors/${id}/variables`)).variables;
  knownVariables.set(id, variables);
  return variables;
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

/** It opens on the first that looks like the arms of a study. @param {Variable[]} variables */
export function covariateSelect(variables) {
  const usable = variables.filter(({ kind, distinct }) => kind !== "time" && kind !== "subject" && distinct > 1);
  const control = select([
    ["", "Nothing"],
    ...usable.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
  ]);
  control.value = usable.find(({ is_fixed, distinct }) => is_fixed && distinct <= 6)?.name ?? "";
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
