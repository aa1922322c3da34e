// A result as files.

import { curlForJob, download } from "./api.js";
import { about, button, card, details, h, paragraphs, row, spoken } from "./dom.js";
import { curlLine } from "./parts.js";

/** @import {Job} from "./api.js" */

/** @param {string} text */
export function methodsDetails(text) {
  // Only a secure page may use the clipboard.
  const copy = isSecureContext && button("Copy", () => navigator.clipboard.writeText(text));
  return details("Methods, for a paper", paragraphs(text), copy);
}

/** An analysis is in the report of its `parent`. @param {Job} job @param {string[]} tables @param {Job | null} [parent] */
export function downloadCard(job, tables, parent) {
  const [path, whole] = [job, parent ?? job].map(({ id }) => `v1/jobs/${id}`);
  const csv = (/** @type {string} */ name) =>
    button(spoken(name.replace("cells", "samples")), () =>
      download(`${path}/result?format=csv&table=${name}`, `${name}.csv`),
    );
  const { kind } = parent ?? job;
  const archive = (/** @type {string} */ query) => download(`${whole}/archive.zip${query}`, "tensor-topics.zip");
  return card(
    "Download",
    ["fit", "ordination"].includes(kind) && about(`The report and the zip file have the ${kind} and all its analyses.`),
    row(
      button("Report for a colleague", () => download(`${whole}/report.html`, "report.html"), "primary"),
      button("Everything, as a zip file", () => archive("")),
      kind === "fit" && button("The same without the data", () => archive("?counts=false")),
    ),
    row(h("span", { className: "muted" }, "Tables as CSV:"), tables.map(csv)),
    curlLine(curlForJob(job)),
  );
}
