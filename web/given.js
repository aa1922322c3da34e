// Topics and results that come from elsewhere.

import { get } from "./api.js";
import { about, card, details, field, fields, form, h, select } from "./dom.js";
import { start, titleOfJob, titleOfTensor } from "./parts.js";

/** @import {Job} from "./api.js" */

/** A choice among the earlier fits but `own`, or a file. @param {string} [own] */
function topicsFrom(own) {
  const [fits, file] = [select([["", "None"]]), h("input", { type: "file" })];
  get("v1/jobs?kind=fit&status=succeeded&limit=100").then(
    (/** @type {{items: Job[]}} */ { items }) => {
      const option = (/** @type {Job} */ job) =>
        h("option", { value: job.id }, `${titleOfTensor({ name: job.tensor_name })}: ${titleOfJob(job)}`);
      fits.append(...items.filter(({ id }) => id !== own).map(option));
    },
    (/** @type {Error} */ error) => fits.append(h("option", { disabled: true }, error.message)),
  );
  fits.onchange = () => (file.value = "");
  file.onchange = () => (fits.value = "");
  const hint = "A saved result, or a table with a row for each token and a column for each topic.";
  return {
    controls: [field("Topics of an earlier fit", fits), field("Or topics from a file", file, hint)],
    value: () => file.files?.[0] ?? (fits.value || null),
  };
}

/** From lines such as `pets: CAT FOOD & DOG FOOD`. @param {string} text */
function seedsIn(text) {
  const topic = (/** @type {string} */ line) => {
    const [, name, tokens] = line.match(/^([^:]+):(.+)$/) ?? [];
    if (!name) throw new Error(`“${line}” lacks a name or its tokens. Write it as pets: CAT FOOD & DOG FOOD.`);
    return [name.trim(), tokens.split(" & ").map((token) => token.trim())];
  };
  const lines = text.split("\n").filter((line) => line.trim());
  return lines.length > 0 ? Object.fromEntries(lines.map(topic)) : null;
}

/** The part of a fit's form that gives or seeds topics. */
export function guidance() {
  const [from, seeds] = [topicsFrom(), h("textarea", { rows: 3 })];
  const move = select([
    ["", "Stay as they are"],
    ["true", "Adapt to these data"],
  ]);
  const hint = "One topic a line, as in pets: CAT FOOD & DOG FOOD.";
  const controls = fields(from.controls, field("Those topics", move), field("Seed tokens", seeds, hint));
  const values = () => ({
    topics_from: from.value(),
    topics_move: from.value() && move.value ? true : null,
    seed_tokens: seedsIn(seeds.value),
  });
  return { element: details("Start from known topics", controls), values };
}

/** @param {Job} job */
export function replicationForm({ id }) {
  const from = topicsFrom(id);
  const compare = () => {
    if (!from.value()) throw new Error("Choose a fit or a file to compare with.");
    return start({ kind: "replication", fit_id: id, topics_from: from.value() });
  };
  return [
    about("Pairs these topics with those of another cohort, another method or a paper."),
    form("Compare the topics", compare, fields(from.controls)),
  ];
}

export function importCard() {
  const file = h("input", { type: "file", required: true, accept: ".zip" });
  const open = async () => {
    const body = new FormData();
    body.append("result", file.files?.[0] ?? "");
    location.hash = `#/jobs/${(await get("v1/imports", { method: "POST", body })).id}`;
  };
  return card(null, details("Open a saved result", form("Open it", open, fields(field("Its zip file", file)))));
}
