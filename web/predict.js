// What a result says of samples and subjects that it has not seen.

import { download, get, withQuery } from "./api.js";
import {
  about,
  button,
  card,
  details,
  field,
  fields,
  fill,
  form,
  h,
  live,
  number,
  percent,
  row,
  table,
} from "./dom.js";
import { called, warnings } from "./parts.js";

/** @import {Tensor} from "./api.js" */
/** @import {Fit} from "./fit.js" */

/** That the server lists for a sample. */
const MOST_TOKENS = "10000";

/** @param {Fit} fit @param {HTMLInputElement} subject holds a label of mode 1 */
export async function expectedCard({ path, tensor }, subject) {
  const { name, labels } = await get(`${path}/factors/2?limit=1`);
  const time = h("input", { value: labels[0] });
  const predict = async () => {
    const query = { mode1: subject.value, mode2: time.value, personal: tensor && "true" };
    const [cell] = (await get(withQuery(`${path}/predictions/cells`, query))).items;
    const rows = cell.top_tokens.map((/** @type {any} */ { short, weight }) => [short, percent(weight)]);
    const own = tensor ? `, ${percent(cell.own_share)} of it from its other samples and the rest` : "";
    const beyond = cell.repeats ? `. That is beyond the data, so the model repeats ${cell.repeats}.` : "";
    const save = () =>
      download(withQuery(`${path}/predictions/cells`, { ...query, top: MOST_TOKENS, format: "csv" }), "prediction.csv");
    return [
      table(["Token", "Expected share"], rows, `${cell.mode1} at ${cell.mode2}${own} from the model${beyond}`),
      row(button("Save this prediction", save)),
    ];
  };
  const hint = "Any number or date will do, whether or not it was sampled.";
  const element = details("What would a sample at another time have held?", fields(field(name, time, hint)));
  element.addEventListener("toggle", () => element.append(live([subject, time], predict)), { once: true });
  return card(null, element);
}

/** The memberships or the scores of new subjects. @param {any} found */
function places({ labels, values, scores, components, names }) {
  /** @type {number[][]} */
  const rows = values ?? scores;
  const headings = (rows[0] ?? []).map((_, k) => called(components?.[k] ?? `component_${k + 1}`, names?.[k]));
  return table(
    ["Label", ...headings],
    rows.map((own, at) => [labels[at], ...own.map(number)]),
  );
}

/**
 * Sends new files to `path`, to be read as the `tensor`'s own were. The `rank` of mode 1 is a list if it is by part.
 * @param {Tensor} tensor @param {string} path
 * @param {{rank?: unknown, title?: string, action?: string, show?: (found: any) => HTMLElement}} [how]
 */
export function newDataCard({ modes: [subjects], provenance }, path, how = {}) {
  const { rank, title = "Where would new subjects belong?", action = "Place them", show = places } = how;
  const titles = { table: "Their counts", metadata: "Their sample metadata", taxonomy: "Their taxonomy" };
  const wanted = Object.entries(titles).filter(
    ([name]) => name === "table" || provenance.files.some(({ field }) => field === name),
  );
  const inputs = wanted.map(([name]) => h("input", { type: "file", name, required: true, multiple: name === "table" }));
  const parts = Array.isArray(rank) ? (subjects.parts ?? []) : [];
  const part = [...parts].sort((a, b) => b.size - a.size)[0]?.name;
  const answer = h("div", { ariaLive: "polite" });
  const place = async () => {
    fill(answer);
    const body = new FormData();
    for (const { name, files } of inputs) for (const file of files ?? []) body.append(name, file);
    for (const [name, value] of provenance.options) body.append(name, value);
    const found = await get(withQuery(path, { part }), { method: "POST", body });
    const save = () => download(withQuery(path, { part, format: "csv" }), "predictions.csv", { method: "POST", body });
    fill(answer, show(found), warnings(found.warnings), row(button("Save these predictions", save)));
  };
  const controls = fields(inputs.map((input, at) => field(wanted[at][1], input)));
  const advice = about("The files must be laid out as the first ones were. Nothing is stored.");
  return card(null, details(title, advice, form(action, place, controls), answer));
}
