// Calls to the public API. Paths are relative, so the page works under any base path.

import { askForKey, currentKey } from "./key.js";

/** @typedef {{code: string, detail: string}} Note */
/** @typedef {{name: string, size: number, parts?: Mode[]}} Mode */
/**
 * @typedef {object} Tensor
 * @property {string} id
 * @property {string | null} name
 * @property {string | null} owner
 * @property {boolean} shared
 * @property {string} created_at
 * @property {Mode[]} modes
 * @property {number} observed_cells
 * @property {number} missing_cells
 * @property {number} total
 * @property {string} values_are
 * @property {string[]} covariates
 * @property {number} measurements
 * @property {boolean} has_counts
 * @property {Note[]} warnings
 * @property {{files: {field: string, name: string | null}[], options: string[][], design: object | null}} provenance
 */
/**
 * @typedef {object} Job
 * @property {string} id
 * @property {string} kind
 * @property {string | null} name
 * @property {string | null} owner
 * @property {boolean} shared
 * @property {string} tensor_id
 * @property {string | null} tensor_name
 * @property {Record<"mode1" | "mode2" | "topics", Record<string, string>>} names
 * @property {string | null} fit_id
 * @property {string} status
 * @property {Record<string, any>} params
 * @property {{stage: string, fraction: number}} progress
 * @property {Note[]} warnings
 * @property {Note | null} error
 * @property {object | null} rank_choice
 * @property {object | null} verdict
 * @property {string} created_at
 */

/**
 * @typedef {object} Variable
 * @property {string} name
 * @property {"subject" | "time" | "number" | "category"} kind
 * @property {number} distinct
 * @property {string[]} values
 * @property {boolean} can_be_smooth
 * @property {boolean} is_fixed
 * @property {boolean} is_fixed_by_time
 * @property {boolean} isArms whether it looks most like the arms of the study
 */
/** @typedef {Record<string, string | string[] | false | null | undefined>} Query */

/** Who the server takes the user for. */
export const caller = { owner: /** @type {string | null} */ (null), role: "admin" };

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** Asks for a key if the server wants one. @param {string} path @param {RequestInit} options @returns {Promise<Response>} */
export async function request(path, options = {}) {
  const headers = new Headers(options.headers);
  const key = currentKey();
  if (key) headers.set("Authorization", `Bearer ${key}`);
  const response = await fetch(path, { ...options, headers }).catch((error) => {
    if (options.signal?.aborted) throw error;
    throw new Refusal(0, "The server cannot be reached. Check the connection, and try again.");
  });
  if (response.ok) return response;
  // A gateway's own errors are not problem documents.
  const problem = await response.json().catch(() => ({}));
  if (response.status === 401 && problem.detail) {
    const hasNewKey = currentKey() !== null && currentKey() !== key;
    if (hasNewKey || (await askForKey(problem.detail))) return request(path, options);
    throw new Refusal(401, "This server needs you to sign in. Try again to be asked for a key.");
  }
  throw new Refusal(
    response.status,
    problem.detail ?? `The gateway answered ${response.status} ${response.statusText}.`,
  );
}

/** @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export async function get(path, options) {
  return (await request(path, options)).json();
}

/** @param {string} method @param {string} path @param {object} body */
export function send(method, path, body) {
  return get(path, { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } });
}

/** Leaves out the parameters that have no value. @param {string} path @param {Query} query */
export function withQuery(path, query) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values || []].flat().map((value) => [name, value]));
  const given = new URLSearchParams(pairs);
  return given.size > 0 ? `${path}?${given}` : path;
}

/** @param {Job} job */
export function isUnderWay({ status }) {
  return status === "queued" || status === "running";
}

/** The job once it has succeeded. Any other end is an error. @param {Job} job */
export async function outcomeOf(job) {
  while (isUnderWay(job)) job = await get(`v1/jobs/${job.id}`, { headers: { Prefer: "wait=20" } });
  if (job.status !== "succeeded") throw new Error(job.error?.detail ?? "The job was cancelled.");
  return job;
}

/** Fetched first, since a plain link could not carry the key. @param {string} path @param {string} name @param {RequestInit} [options] */
export async function download(path, name, options) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(path, options)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @param {string} text */
function quoted(text) {
  return /^[\w@=.,:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** @param {string} path @param {string[][]} flags */
function curl(path, flags) {
  const key = caller.owner === null ? [] : ['-H "Authorization: Bearer $KEY"'];
  const rest = flags.map(([flag, value]) => `${flag} ${quoted(value)}`);
  return [`curl ${quoted(new URL(path, location.href).href)}`, ...key, ...rest].join(" \\\n  ");
}

/** @param {Tensor} tensor */
export function curlForTensor({ provenance: { files, options, design } }) {
  if (design) return curl("v1/simulations", [["-d", JSON.stringify(design)]]);
  const path = (/** @type {string} */ name) => (/[;,"]/.test(name) ? JSON.stringify(name) : name);
  return curl("v1/tensors", [
    ...files.map(({ field, name }) => ["-F", `${field}=@${path(name ?? "FILE")}`]),
    ...options.map(([name, value]) => [/^[@<]|;/.test(value) ? "--form-string" : "-F", `${name}=${value}`]),
  ]);
}

/** The body that submits it again. @param {Job} job */
export function requestOf({ kind, tensor_id, fit_id, params }) {
  const given = Object.fromEntries(Object.entries(params).filter(([, value]) => value !== null));
  return { kind, ...(fit_id ? { fit_id } : { tensor_id }), ...given };
}

/** @param {Job} job */
export function curlForJob(job) {
  return curl("v1/jobs", [
    ["-H", "Prefer: wait=60"],
    ["-d", JSON.stringify(requestOf(job))],
  ]);
}

/** Null if it has been deleted, or is not shared. @param {string} path */
export function getIfThere(path) {
  return get(path).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
}
