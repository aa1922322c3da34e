// One tensor: what it holds, and the jobs to start on it.

import { caller, curlForTensor, download, get } from "./api.js";
import {
  button,
  card,
  details,
  facts,
  field,
  fields,
  fill,
  form,
  h,
  later,
  number,
  numberInput,
  select,
} from "./dom.js";
import { METHODS } from "./methods.js";
import { figure } from "./figure.js";
import { guidance } from "./given.js";
import { ordinationForm } from "./ordination.js";
import { outcomeCard } from "./outcome.js";
import { curlLine, jobList, measured, ownerControls, start, titleOfTensor, warnings } from "./parts.js";

/** @import {Mode, Tensor} from "./api.js" */

/** A number for each mode, or for each column of a combined one. @param {Mode[]} modes */
function rankFields(modes) {
  const combined = select([
    ["parts", "Each gets its own groups"],
    ["", "Their combinations are grouped"],
  ]);
  const element = fields();
  /** @type {HTMLInputElement[][]} */
  let inputs = [];
  const draw = () => {
    const axes = modes.map((mode) => (combined.value && mode.parts) || [mode]);
    const input = (/** @type {Mode} */ { size }) =>
      numberInput({ min: "1", max: `${Math.min(size, 200)}`, placeholder: "Suggested" });
    inputs = axes.map((own) => own.map(input));
    const labels = [
      ...axes
        .slice(0, 2)
        .flat()
        .map(({ name }) => `Groups of ${name}`),
      "Topics",
    ];
    fill(
      element,
      inputs.flat().map((one, at) => field(labels[at], one)),
    );
  };
  combined.onchange = draw;
  draw();
  const ranks = () =>
    inputs
      .map((own) => own.map((one) => (one.value ? one.valueAsNumber : "auto")))
      .map((own) => (own.length > 1 ? own : own[0]));
  const hint = "Only the default method can give each its own.";
  return { element, ranks, choice: modes.some(({ parts }) => parts) && field("Combined columns", combined, hint) };
}

/** @param {Tensor} tensor */
function fitCard({ id, modes, values_are }) {
  const { element: numbers, ranks, choice } = rankFields(modes);
  const [method, name] = [select(METHODS), h("input")];
  const holdout = numberInput({ min: "0", max: "0.5", step: "any", value: "0", required: true });
  const [seed, length] = [numberInput({ min: "0", value: "0", required: true }), numberInput({ min: "1" })];
  const placeholder = "As the data suggest";
  const smoothing = numberInput({ min: "0", max: "1", step: "any", placeholder });
  const prior = numberInput({ min: "0", step: "any", placeholder });
  const concentration = numberInput({ min: "0.01", step: "any", placeholder });
  const shared = () => ({
    tensor_id: id,
    name: name.value || null,
    ranks: ranks(),
    method: method.value,
    seed: seed.valueAsNumber,
    smoothing: smoothing.value ? smoothing.valueAsNumber : null,
    membership_prior: prior.value ? prior.valueAsNumber : null,
    concentration: concentration.value ? concentration.valueAsNumber : null,
    cell_length: length.value ? length.valueAsNumber : null,
  });
  const given = guidance();
  const element = form(
    "Find topics",
    () => start({ ...shared(), ...given.values(), holdout: holdout.valueAsNumber }),
    numbers,
    given.element,
    details(
      "More options",
      fields(
        field("Method", method),
        choice,
        field("Share of cells to hold out", holdout, "The fit is then scored on cells that it has not seen."),
        field("Smoothing in time", smoothing, "From 0 for none to 1 for a single arc over the whole study."),
        field("Pull towards mixed memberships", prior, "A pseudo-count, which steadies subjects with few samples."),
        field(
          "Pull of samples towards their groups",
          concentration,
          "In draws. With few, each sample has its own way.",
        ),
        field("Seed", seed),
        field("Name", name),
        values_are === "proportions" && field("Draws behind each cell", length, "Such as the sequencing depth."),
      ),
    ),
  );
  element.lastElementChild?.append(
    button("Cross-validate the empty ranks", () => start({ ...shared(), kind: "rank_search" })),
  );
  const advice =
    "Leave a number empty to take the suggestion: the smallest model that predicts held-out cells about as well as any.";
  return card("Fit a model", h("p", { className: "muted" }, advice), element);
}

/** @param {string} id */
export async function tensorView(id) {
  const path = `v1/tensors/${id}`;
  /** @type {Tensor} */
  const tensor = await get(path);
  const scree = details("Show the scree plot");
  scree.addEventListener("toggle", () => scree.append(later(() => figure(path, "scree"))), { once: true });
  const sizes = tensor.modes.map(({ name, size }) => /** @type {[string, string]} */ ([name, number(size)]));
  const question = "Delete this data, with all its jobs and their results?";
  const controls = ownerControls(tensor, path, { query: "?cascade=true", question, next: "#/" });
  const jobs = later(() => jobList(`tensor_id=${id}`).then((list) => list && card("Jobs on this data", list)));
  if (!tensor.has_counts) {
    const note = h("p", {}, "This came with a result that was saved without its counts, so it has only their labels.");
    return [h("h1", {}, titleOfTensor(tensor)), card(null, facts(sizes), note), jobs, controls];
  }
  return [
    h("h1", {}, titleOfTensor(tensor)),
    card(
      null,
      facts([
        ...sizes,
        ["Cells with counts", number(tensor.observed_cells)],
        ["Missing cells", number(tensor.missing_cells)],
        ...measured(tensor),
      ]),
      warnings(tensor.warnings),
      scree,
      curlLine(curlForTensor(tensor)),
      h(
        "p",
        {},
        button("Save as a long table", () => download(`${path}/entries`, "entries.csv"), "link"),
      ),
    ),
    caller.role !== "read" && fitCard(tensor),
    caller.role !== "read" && ordinationForm(tensor),
    caller.role !== "read" && outcomeCard(tensor),
    jobs,
    controls,
  ];
}
