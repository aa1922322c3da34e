// What several views share.

import { caller, get, request, send } from "./api.js";
import { button, details, fill, h, sentence, spoken, table } from "./dom.js";

/** @import {Job, Note, Tensor} from "./api.js" */

/** @param {Note[]} notes */
export function warnings(notes) {
  const items = notes.map((note) => h("li", {}, sentence(note.detail)));
  return items.length > 0 && h("div", { className: "warnings" }, h("strong", {}, "Worth knowing"), h("ul", {}, items));
}

/** @param {string} line */
export function curlLine(line) {
  return details("The same with curl", h("pre", {}, line));
}

/** @param {Tensor} tensor */
export function titleOfTensor(tensor) {
  return tensor.name ?? "Unnamed data";
}

/** Such as `3x2, 4, 5`, which a job also takes. @param {(number | string | (number | string)[])[]} ranks */
export function spelledRanks(ranks) {
  return ranks.map((rank) => [rank].flat().join("x")).join(", ");
}

/** @param {Job} job */
export function titleOfJob({ name, kind, params: { ranks, covariates } }) {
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

/** Submits a job, and goes to it. @param {object} body */
export async function start(body) {
  location.hash = `#/jobs/${(await send("POST", "v1/jobs", body)).id}`;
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

/** @param {string} query */
export function jobList(query) {
  return listing(`v1/jobs?${query}`, ["Job", "Method", "Status", "Submitted"], (/** @type {Job} */ job) => [
    h("a", { href: `#/jobs/${job.id}` }, titleOfJob(job)),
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

/** What a tensor knows about its subjects: the metadata's columns, and the parts of mode 1. @param {Tensor} tensor */
export function covariatesOf({ covariates, modes }) {
  return [...new Set([...covariates, ...(modes[0].parts ?? []).map(({ name }) => name)])];
}
