// From files to a stored tensor, by way of a preview.

import { request } from "./api.js";
import {
  button,
  card,
  details,
  facts,
  field,
  fill,
  form,
  h,
  loader,
  number,
  problem,
  row,
  sentence,
  table,
} from "./dom.js";
import { Files } from "./files.js";
import { optionsForm } from "./options.js";
import { measured, warnings } from "./parts.js";
import { FILES } from "./vocabulary.js";

/** @typedef {{file: keyof typeof FILES, columns: string[], column_count: number, rows: string[][]}} TablePreview */

/** A preview reads the files whole, so larger ones are previewed again only on request. */
const QUICK_BYTES = 50e6;
const SHOWN_COLUMNS = 30;
/** The options that decide which columns a file has. */
const OF_COLUMNS = /sheet$|^(delimiter|encoding|header|quoted|layer)$/;
const EXAMPLE = { files: ["counts.csv", "samples.csv"], name: "Gut bacteria around antibiotics (simulated)" };

/** @param {TablePreview} glimpse */
function glimpseTable({ file, columns, column_count, rows }) {
  const cut = (/** @type {string} */ text) => (text.length > 40 ? `${text.slice(0, 40)}…` : text);
  const some = (/** @type {string[]} */ row) => row.slice(0, SHOWN_COLUMNS).map(cut);
  const element = table(some(columns), rows.slice(0, 3).map(some), `${FILES[file]}: ${number(column_count)} columns`);
  element.classList.add("glimpse");
  return element;
}

/** @param {any} preview @param {boolean} isUnset whether the two indexes have yet to be chosen */
function verdict({ tensor, problem: refusal }, isUnset) {
  if (!tensor && isUnset && /`mode[12]`/.test(refusal.detail))
    return h("p", { className: "prompt" }, "Choose the two indexes: whose each sample is, and when it was taken.");
  if (!tensor) return problem(refusal.detail);
  const names = ["First index", "Second index", "Tokens"];
  const rows = names.map((name, axis) => {
    const labels = tensor.labels[axis].slice(0, 4).join(", ");
    return [name, number(tensor.shape[axis]), tensor.shape[axis] > 4 ? `${labels}, …` : labels];
  });
  return [
    table(["Read as", "How many", "Beginning with"], rows),
    facts([["Samples", number(tensor.observed_cells)], ["The values are", tensor.values_are], ...measured(tensor)]),
    warnings(tensor.warnings),
  ];
}

export function uploadCard() {
  const [files, options] = [new Files(), optionsForm()];
  const [list, glimpses, why] = [h("div"), h("div"), h("div")];
  const outcome = h("div", { ariaLive: "polite" });
  const load = loader(outcome);
  /** Each check has a number, so that one that is overtaken changes nothing. */
  let [checks, checked, isExample] = [0, Promise.resolve(), false];
  /** The options under which the columns were last guessed. @type {string | null} */
  let guessedFor = null;

  const preview = () =>
    files.post("v1/tensors/preview", options.chosen()).catch((error) => ({ problem: { detail: error.message } }));

  /** Tries the server's suggestion, and keeps it unless the files did better without. @param {any} plain @param {() => boolean} isStale */
  async function withGuess(plain, isStale) {
    /** @type {{name: string, value: string, reason: string}[]} */
    const suggested = plain.suggestion?.options ?? [];
    const given = isExample ? [["name", EXAMPLE.name]] : [];
    options.guess([...given, ...suggested.map(({ name, value }) => [name, value])]);
    if (suggested.length === 0) return plain;
    const guessed = await preview();
    if (isStale()) return plain;
    if (plain.tensor && !guessed.tensor) {
      options.guess(given);
      return plain;
    }
    const reasons = suggested.map(({ value, reason }) => h("li", {}, `${value}: `, sentence(reason)));
    fill(why, details("These columns are a guess. Why these?", h("ul", {}, reasons)));
    return guessed;
  }

  /** @param {() => boolean} isStale */
  async function look(isStale) {
    const layout = JSON.stringify(options.chosen().filter(([name]) => OF_COLUMNS.test(name)));
    const isNew = guessedFor !== layout;
    if (isNew) options.guess([]);
    let found = files.hasCounts ? await preview() : { problem: { detail: "choose which file has the counts" } };
    if (isStale()) return null;
    if (isNew) {
      fill(list, files.list(filesChanged));
      fill(why);
      found = await withGuess(found, isStale);
      if (isStale()) return null;
      guessedFor = layout;
    }
    /** @type {TablePreview[]} */
    const tables = found.files ?? [];
    const columnsOf = (/** @type {string} */ file) => tables.find((one) => one.file === file)?.columns ?? [];
    options.offer(columnsOf("table"), columnsOf("metadata"));
    fill(glimpses, tables.map(glimpseTable));
    options.reveal(found.problem?.detail ?? "");
    setup.hidden = false;
    return verdict(found, !["mode1", "mode2"].every((wanted) => options.chosen().some(([name]) => name === wanted)));
  }

  function check() {
    const own = ++checks;
    return (checked = load(() => look(() => own !== checks)));
  }

  function filesChanged() {
    guessedFor = null;
    for (const place of [list, glimpses, why, outcome]) fill(place);
    setup.hidden = true;
    // A refusal of the earlier files goes too.
    setup.dispatchEvent(new Event("change"));
    if (files.entries.length === 0) return void ++checks;
    fill(list, h("p", { className: "muted" }, "Reading the files…"));
    return check();
  }

  function clear() {
    files.clear();
    options.reset();
    isExample = false;
  }

  /** @param {File[]} some */
  function add(some) {
    if (some.length === 0) return;
    if (isExample) clear();
    files.add(some);
    return filesChanged();
  }

  const use = async () => {
    await checked;
    location.hash = `#/tensors/${(await files.post("v1/tensors", options.chosen())).id}`;
  };
  const setup = Object.assign(form("Use this data", use, glimpses, options.element, why, outcome), { hidden: true });
  options.element.onchange = () =>
    files.bytes < QUICK_BYTES ? check() : fill(outcome, button("Check these options", check));

  const input = h("input", { type: "file", multiple: true });
  input.onchange = () => {
    add([...(input.files ?? [])]);
    input.value = "";
  };
  const hint =
    "The counts, and any sample metadata, taxonomy or other measurements. Each file is told by what it holds. " +
    "CSV, Excel, BIOM, QIIME 2, mothur, Parquet, JSON and NumPy all work.";
  const zone = h("div", { className: "drop" }, field("Drop files here, or choose them", input, hint));
  zone.ondragover = zone.ondragleave = ({ type }) => zone.classList.toggle("over", type === "dragover");
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    add([...(event.dataTransfer?.files ?? [])]);
  };
  const example = async () => {
    const fetched = async (/** @type {string} */ name) =>
      new File([await (await request(`assets/${name}`)).blob()], name);
    const own = await Promise.all(EXAMPLE.files.map(fetched));
    clear();
    files.add(own);
    isExample = true;
    await filesChanged();
  };
  const startAgain = () => {
    clear();
    filesChanged();
  };
  const buttons = row(button("Load the example", example), button("Clear", startAgain, "link"));
  return card("Add data", zone, buttons, list, setup);
}
