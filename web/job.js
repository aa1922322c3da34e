// One job: its progress, and then its result.

import { Refusal, curlForJob, download, get, isUnderWay, send } from "./api.js";
import { analysisCards } from "./analyses.js";
import { button, card, details, h, problem, spoken } from "./dom.js";
import { fitTabs } from "./fit.js";
import { curlLine, mayChange, ownerControls, titleOfJob, titleOfTensor, warnings } from "./parts.js";

/** @import {Job, Tensor} from "./api.js" */

/** Follows the job until it ends or the user leaves. @param {Job} job @param {AbortSignal} signal @param {() => void} redraw */
function progressCard(job, signal, redraw) {
  const path = `v1/jobs/${job.id}`;
  const [bar, stage] = [h("progress", { max: 1, ariaLabel: "Progress" }), h("p", { role: "status" })];
  const follow = async () => {
    for (let latest = job; isUnderWay(latest) && !signal.aborted;) {
      bar.value = latest.progress.fraction;
      stage.textContent =
        latest.progress.stage === "queued" ? "Waiting for its turn…" : `${spoken(latest.progress.stage)}…`;
      try {
        latest = await get(path, { signal, headers: { Prefer: "wait=1" } });
      } catch (error) {
        if (error instanceof Refusal && error.status >= 400 && error.status < 500) break;
        stage.textContent = "The server is not answering. The job will go on when it is back.";
        await new Promise((resume) => setTimeout(resume, 3000));
      }
    }
    if (!signal.aborted) redraw();
  };
  follow();
  const cancel =
    mayChange(job) &&
    h(
      "div",
      { className: "row" },
      button("Cancel", () => send("POST", `${path}/cancel`, {})),
    );
  return card(null, stage, bar, h("small", {}, "You can leave this page, and come back by its link."), cancel);
}

/** @param {string} path @param {string[]} tables */
function downloadCard(path, tables) {
  const csv = (/** @type {string} */ name) =>
    button(spoken(name), () => download(`${path}/result?format=csv&table=${name}`, `${name}.csv`));
  return card(
    "Download",
    h(
      "div",
      { className: "row" },
      button("Report for a colleague", () => download(`${path}/report.html`, "report.html"), "primary"),
      button("Everything, as a zip file", () => download(`${path}/archive.zip`, "tensor-topics.zip")),
      tables.includes("own_mixtures") &&
        button("The same without the data", () => download(`${path}/archive.zip?counts=false`, "tensor-topics.zip")),
    ),
    h("div", { className: "row" }, h("span", { className: "muted" }, "Tables as CSV:"), tables.map(csv)),
  );
}

/** @param {Job} job @param {Tensor | null} tensor @param {string} tab */
async function resultParts(job, tensor, tab) {
  const path = `v1/jobs/${job.id}`;
  const result = await get(`${path}/result`);
  if (job.kind !== "fit") return [...analysisCards(job, tensor, result), downloadCard(path, result.tables)];
  const tabs = fitTabs({ job, path, tensor, result });
  tabs.push({ name: "download", title: "Download", make: () => [downloadCard(path, result.tables)] });
  const current = tabs.find(({ name }) => name === tab) ?? tabs[0];
  const links = tabs.map(({ name, title }) =>
    h("a", { href: `#/jobs/${job.id}/${name}`, ariaCurrent: name === current.name ? "page" : null }, title),
  );
  // The overview shows them in full.
  const notes = current !== tabs[0] && warnings(job.warnings);
  return [
    h("nav", { className: "tabs", ariaLabel: "Parts of the result" }, links),
    ...current.make(),
    notes && details(`This fit's warnings (${job.warnings.length})`, notes),
  ];
}

/** @param {string} id @param {string} tab @param {AbortSignal} signal @param {() => void} redraw */
export async function jobView(id, tab, signal, redraw) {
  /** @type {Job} */
  const job = await get(`v1/jobs/${id}`);
  // A job can be shared without its tensor.
  /** @type {Tensor | null} */
  const tensor = await get(`v1/tensors/${job.tensor_id}`).catch((error) =>
    error.status === 404 ? null : Promise.reject(error),
  );
  const origin = [
    tensor ? h("a", { href: `#/tensors/${tensor.id}` }, titleOfTensor(tensor)) : job.tensor_name,
    job.fit_id &&
      h("a", { href: `#/jobs/${job.fit_id}/analyses` }, job.params.target === "scores" ? "the ordination" : "the fit"),
    job.params.method,
    job.rank_choice && "suggested ranks",
  ];
  const parts = origin.filter(Boolean).flatMap((part, at) => (at ? [" · ", part] : [part]));
  const deletion = {
    query: "",
    question: "Delete this job and its result?",
    next: tensor ? `#/tensors/${tensor.id}` : "#/",
  };
  return [
    h("h1", {}, titleOfJob(job)),
    h("p", { className: "muted" }, parts),
    (job.kind !== "fit" || job.status !== "succeeded") && warnings(job.warnings),
    isUnderWay(job) && progressCard(job, signal, redraw),
    job.error && problem(job.error.detail),
    job.status === "cancelled" && card(null, h("p", {}, "This job was cancelled, so it has no result.")),
    ...(job.status === "succeeded" ? await resultParts(job, tensor?.has_counts ? tensor : null, tab) : []),
    curlLine(curlForJob(job)),
    ownerControls(job, `v1/jobs/${id}`, deletion),
  ];
}
