// One job: its progress, and then its result.

import { Refusal, caller, get, getIfThere, isUnderWay, request, requestOf, send } from "./api.js";
import { analysisCards } from "./results.js";
import { button, card, h, problem, row, spoken } from "./dom.js";
import { downloadCard } from "./downloads.js";
import { fitParts } from "./fit.js";
import { ANALYSES, mayChange, methodOf, ownerControls, start, titleOfJob, titleOfTensor, warnings } from "./parts.js";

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
  const cancel = mayChange(job) && row(button("Cancel", () => send("POST", `${path}/cancel`, {})));
  return card(null, stage, bar, h("small", {}, "You can leave this page, and come back by its link."), cancel);
}

/** With its owner's analyses of it, which would else be left without their fit. @param {Job} job */
async function remove({ id, owner }) {
  /** @type {{items: Job[]}} */
  const { items } = await get(`v1/jobs?fit_id=${id}&limit=1000`);
  for (const analysis of items.filter((one) => one.owner === owner)) await remove(analysis);
  await request(`v1/jobs/${id}`, { method: "DELETE" });
}

/** The way back to the part of the fit or the ordination that an analysis came from. @param {Job} job @param {Job | null} parent */
function wayBack({ kind, fit_id }, parent) {
  if (!parent) return fit_id && "Its fit has been deleted, or is not shared with you";
  const part = parent.kind === "fit" ? `/${ANALYSES[kind][0]}` : "";
  return h("a", { href: `#/jobs/${parent.id}${part}` }, `Back to the ${parent.kind}`);
}

/** @param {Job} job @param {Tensor | null} tensor @param {Job | null} parent @param {string} part */
async function resultParts(job, tensor, parent, part) {
  const path = `v1/jobs/${job.id}`;
  const result = await get(`${path}/result`);
  if (job.kind === "fit") return fitParts({ job, path, tensor, result }, part);
  return [...analysisCards(job, tensor, parent, result), downloadCard(job, result.tables, parent)];
}

/** @param {string} id @param {string} part @param {AbortSignal} signal @param {() => void} redraw */
export async function jobView(id, part, signal, redraw) {
  /** @type {Job} */
  const job = await get(`v1/jobs/${id}`);
  // A job can be shared without its tensor or its fit.
  /** @type {[Tensor | null, Job | null]} */
  const [tensor, parent] = await Promise.all([
    getIfThere(`v1/tensors/${job.tensor_id}`),
    job.fit_id && getIfThere(`v1/jobs/${job.fit_id}`),
  ]);
  const origin = [
    wayBack(job, parent),
    tensor ? h("a", { href: `#/tensors/${tensor.id}` }, titleOfTensor(tensor)) : job.tensor_name,
    methodOf(job),
  ];
  const deletion = {
    remove: () => remove(job),
    question: `Delete this job and its result${["fit", "ordination"].includes(job.kind) ? ", with your analyses of it" : ""}?`,
    next: parent ? `#/jobs/${parent.id}` : tensor ? `#/tensors/${tensor.id}` : "#/",
  };
  const mayRepeat = ["cancelled", "failed"].includes(job.status) && tensor && caller.role !== "read";
  const repeat = () => start({ ...requestOf(job), name: job.name });
  return [
    h("h1", {}, titleOfJob(job)),
    h(
      "p",
      { className: "muted" },
      origin.filter(Boolean).flatMap((one, at) => (at ? [" · ", one] : [one])),
    ),
    (job.kind !== "fit" || job.status !== "succeeded") && warnings(job.warnings),
    isUnderWay(job) && progressCard(job, signal, redraw),
    job.error && problem(job.error.detail),
    job.status === "cancelled" && h("p", {}, "This job was cancelled, so it has no result."),
    mayRepeat && row(button("Run it again", repeat, "primary")),
    ...(job.status === "succeeded" ? await resultParts(job, tensor?.has_counts ? tensor : null, parent, part) : []),
    ownerControls(job, `v1/jobs/${id}`, deletion),
  ];
}
