// One tensor: what it holds, and the jobs to start on it.

import { caller, curlForTensor, download, get, request, send } from "./api.js";
import {
  about,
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
  onRequest,
  select,
} from "./dom.js";
import { figure } from "./figure.js";
import { guidance } from "./given.js";
import { METHODS } from "./methods.js";
import { ordinationForm } from "./ordination.js";
import { outcomeCard } from "./outcome.js";
import { curlLine, jobList, mayChange, measured, ownerControls, start, titleOfTensor, warnings } from "./parts.js";
import { FIELDS } from "./vocabulary.js";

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
      numberInput({ min: "1", max: `${Math.min(size, 200)}`, placeholder: "From the data" });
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
  const given = guidance();
  const values = () => ({
    tensor_id: id,
    name: name.value || null,
    ranks: ranks(),
    method: method.value,
    seed: seed.valueAsNumber,
    smoothing: smoothing.value ? smoothing.valueAsNumber : null,
    membership_prior: prior.value ? prior.valueAsNumber : null,
    concentration: concentration.value ? concentration.valueAsNumber : null,
    cell_length: length.value ? length.valueAsNumber : null,
    holdout: holdout.valueAsNumber,
    ...given.values(),
  });
  const element = form(
    "Find topics",
    () => start(values()),
    numbers,
    given.element,
    details(
      "More options",
      fields(
        field(FIELDS.method, method),
        choice,
        field(FIELDS.holdout, holdout, "The fit is then scored on samples that it has not seen."),
        field(FIELDS.smoothing, smoothing, "From 0 for none to 1 for a single arc over the whole study."),
        field(FIELDS.membership_prior, prior, "A pseudo-count, which steadies subjects with few samples."),
        field(FIELDS.concentration, concentration, "In draws. With few, each sample has its own way."),
        field(FIELDS.seed, seed),
        field("Name", name),
        values_are === "proportions" && field(FIELDS.cell_length, length, "Such as the sequencing depth."),
      ),
    ),
  );
  const advice =
    "A topic is a set of tokens that rise and fall together. Leave the numbers empty, and you get as many topics " +
    "as come back in separate halves of your subjects.";
  return card("Find the topics", about(advice), element);
}

/** @param {Tensor} tensor @param {() => void} redraw */
function renaming({ id, name }, redraw) {
  const input = h("input", { value: name ?? "", required: true });
  const rename = () => send("PATCH", `v1/tensors/${id}`, { name: input.value }).then(redraw);
  return details("Rename", form("Save the name", rename, fields(field("New name", input))));
}

/** @param {string} id @param {() => void} redraw */
export async function tensorView(id, redraw) {
  const path = `v1/tensors/${id}`;
  /** @type {Tensor} */
  const tensor = await get(path);
  const title = h("h1", {}, titleOfTensor(tensor));
  const sizes = tensor.modes.map(({ name, size }) => /** @type {[string, string]} */ ([name, number(size)]));
  const rename = mayChange(tensor) && renaming(tensor, redraw);
  const controls = ownerControls(tensor, path, {
    remove: () => request(`${path}?cascade=true`, { method: "DELETE" }),
    question: "Delete this data, with all its jobs and their results?",
    next: "#/",
  });
  const jobs = later(() => jobList(`tensor_id=${id}`).then((list) => list && card("Jobs on this data", list)));
  if (!tensor.has_counts) {
    const note = h("p", {}, "This came with a result that was saved without its counts, so it has only their labels.");
    return [title, card(null, facts(sizes), note, rename), jobs, controls];
  }
  const save = button("Save as a long table", () => download(`${path}/entries`, "entries.csv"), "link");
  const others = async () => [ordinationForm(tensor), outcomeCard(tensor)];
  return [
    title,
    card(
      null,
      facts([...sizes, ["Samples", number(tensor.observed_cells)], ...measured(tensor)]),
      warnings(tensor.warnings),
      rename,
      onRequest("Show the scree plot", () => figure(path, "scree")),
      curlLine(curlForTensor(tensor)),
      h("p", {}, save),
    ),
    caller.role !== "read" && fitCard(tensor),
    jobs,
    caller.role !== "read" && onRequest("Analyses that need no topics", others),
    controls,
  ];
}
