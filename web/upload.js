// From files to a stored tensor, by way of a preview.

import { get, request } from "./api.js";
import { button, card, details, facts, field, fields, fill, form, h, loader, number, numberInput } from "./dom.js";
import { problem, select, table } from "./dom.js";
import { warnings } from "./parts.js";

/** @typedef {{file: string, columns: string[], column_count: number, rows: string[][]}} Glimpse */

/** A preview sends the files whole, so larger ones are previewed again only on request. */
const QUICK_BYTES = 50e6;
const SHOWN_COLUMNS = 30;
const PERIODS = ["hour", "day", "week", "month", "quarter", "year", "hour_of_day", "weekday", "month_of_year"];

/** @param {Glimpse} glimpse */
function glimpseTable({ file, columns, column_count, rows }) {
  const cut = (/** @type {string} */ text) => (text.length > 40 ? `${text.slice(0, 40)}…` : text);
  const some = (/** @type {string[]} */ row) => row.slice(0, SHOWN_COLUMNS).map(cut);
  const name = file === "table" ? "Counts" : file === "metadata" ? "Sample metadata" : "Taxonomy";
  const element = table(some(columns), rows.slice(0, 3).map(some), `${name}: ${number(column_count)} columns`);
  element.classList.add("glimpse");
  return element;
}

/** The options that suit these files, each with its control. @param {Glimpse[]} glimpses */
function optionFields(glimpses) {
  const columnsOf = (/** @type {string} */ file) => glimpses.find((one) => one.file === file)?.columns;
  const own = columnsOf("table") ?? [];
  const described = columnsOf("metadata") ?? own;
  /** @type {[string, HTMLInputElement | HTMLSelectElement][]} */
  const controls = [];
  /** @param {string} name @param {string} label @param {HTMLInputElement | HTMLSelectElement} control @param {string} [hint] */
  const option = (name, label, control, hint) => {
    controls.push([name, control]);
    return field(label, control, hint);
  };
  /** @param {string[]} values @param {string} unset */
  const oneOf = (values, unset) =>
    select([["", unset], ...values.filter(Boolean).map((value) => /** @type {[string, string]} */ ([value, value]))]);
  const ofLongTable = [
    option("token", "Column of what was counted", oneOf(own, "Work it out"), "Bacterium, product, word."),
    option("count", "Column of the counts", oneOf(own, "Work it out"), "Without one, each row counts once."),
    option("text", "Column of raw text", oneOf(own, "None"), "To be split into words, in place of those two."),
  ];
  const isLong = !columnsOf("metadata");
  const element = h(
    "div",
    {},
    described.length > 0 &&
      fields(
        option("mode1", "First index", oneOf(described, "Work it out"), "Who: subject, household, author."),
        option("mode2", "Second index", oneOf(described, "Work it out"), "When or where: day, week, site."),
        isLong && ofLongTable,
      ),
    details(
      "More options",
      fields(
        option("name", "Name", h("input")),
        option("mode1", "Combine the first index with", oneOf(described, "Nothing")),
        option("mode2_in", "The times are in", oneOf(["columns"], "One column")),
        option("mode2_bin", "Group dates by", oneOf(PERIODS, "Nothing")),
        option(
          "taxonomy_rank",
          "Sum taxa up to",
          oneOf(["phylum", "class", "order", "family", "genus", "species"], "Nothing"),
        ),
        option("min_count", "Drop tokens with a total under", numberInput({ min: "0", step: "any" })),
        option(
          "max_cell_share",
          "Drop tokens in more than this share of cells",
          numberInput({ min: "0", max: "1", step: "any" }),
        ),
        option("min_cell_length", "Drop cells with a total under", numberInput({ min: "0", step: "any" })),
        !isLong && ofLongTable,
      ),
    ),
  );
  const other = h("input", { placeholder: "decimal=comma" });
  const hint = "As name=value, with & between several. A refusal names the one it needs.";
  element.querySelector("details .fields")?.append(field("Any other option", other, hint));
  const chosen = () => [
    ...controls.map(([name, control]) => [name, control.value]),
    ...other.value.split("&").map((pair) => pair.split(/=(.*)/, 2).map((part) => part.trim())),
  ];
  return { element, controls, chosen: () => chosen().filter(([, value]) => value) };
}

/** @param {any} preview */
function verdict({ tensor, problem: refusal }) {
  if (!tensor) return problem(refusal.detail);
  const names = ["First index", "Second index", "Tokens"];
  const rows = names.map((name, axis) => {
    const labels = tensor.labels[axis].slice(0, 4).join(", ");
    return [name, number(tensor.shape[axis]), tensor.shape[axis] > 4 ? `${labels}, …` : labels];
  });
  return [
    table(["Read as", "How many", "Beginning with"], rows),
    facts([
      ["Cells with counts", number(tensor.observed_cells)],
      ["The values are", tensor.values_are],
    ]),
    warnings(tensor.warnings),
  ];
}

export function uploadCard() {
  const inputs = ["table", "metadata", "taxonomy"].map((name) =>
    h("input", { type: "file", name, multiple: name === "table" }),
  );
  const setup = h("div");
  const loadSetup = loader(setup);
  /** @param {string} path @param {string[][]} options */
  const post = (path, options) => {
    const body = new FormData();
    for (const { name, files } of inputs) for (const file of files ?? []) body.append(name, file);
    for (const [name, value] of options) body.append(name, value);
    return get(path, { method: "POST", body });
  };

  /** @param {string[][]} presets */
  async function describe(presets) {
    if (!inputs[0].files?.length) return null;
    const first = await post("v1/tensors/preview", presets).catch((error) => ({
      files: [],
      problem: { detail: error.message },
    }));
    const { element, controls, chosen } = optionFields(first.files);
    /** @type {{name: string, value: string, reason: string}[]} */
    const suggested = (!first.tensor && presets.length === 0 && first.suggestion?.options) || [];
    for (const [name, value] of [...presets, ...suggested.map((one) => [one.name, one.value])]) {
      Object.assign(controls.find(([own, control]) => own === name && !control.value)?.[1] ?? {}, { value });
    }
    if (suggested.length > 0) {
      const reasons = suggested.map(({ value, reason }) => h("li", {}, `${value}: ${reason}`));
      element.append(details("These columns are a guess. Why these?", h("ul", {}, reasons)));
    }
    const outcome = h("div", { ariaLive: "polite" }, suggested.length === 0 && verdict(first));
    const load = loader(outcome);
    const check = () => load(async () => verdict(await post("v1/tensors/preview", chosen())));
    const isQuick =
      held()
        .flat()
        .reduce((bytes, { size }) => bytes + size, 0) < QUICK_BYTES;
    const recheck = isQuick ? check : () => fill(outcome, button("Check these options", check));
    element.onchange = recheck;
    if (suggested.length > 0) recheck();
    const store = async () => {
      location.hash = `#/tensors/${(await post("v1/tensors", chosen())).id}`;
    };
    return form("Use this data", store, first.files.map(glimpseTable), element, outcome);
  }

  /** @param {File[][]} files those of each input @param {string[][]} presets */
  function take(files, presets = []) {
    for (const [at, input] of inputs.entries()) {
      const list = new DataTransfer();
      for (const file of files[at] ?? []) list.items.add(file);
      input.files = list.files;
    }
    fill(setup);
    return loadSetup(() => describe(presets));
  }
  const held = () => inputs.map((input) => [...(input.files ?? [])]);

  const zone = h(
    "div",
    { className: "drop", onchange: () => take(held()) },
    h("p", {}, "Drop files here, or choose them. CSV, Excel, BIOM, QIIME 2, mothur, Parquet, JSON and NumPy all work."),
    fields(
      field("Counts", inputs[0], "A long or a wide table, rows of text, or one file a sample."),
      field("Sample metadata", inputs[1], "For a wide table: whose each sample is, and when."),
      field("Taxonomy", inputs[2], "Optional: names for OTUs or ASVs."),
    ),
  );
  zone.ondragover = zone.ondragleave = ({ type }) => zone.classList.toggle("over", type === "dragover");
  zone.ondrop = ({ dataTransfer }) => {
    zone.classList.remove("over");
    // The largest file holds the counts. The preview shows which was taken for what.
    const files = held();
    const dropped = [...(dataTransfer?.files ?? [])].sort((a, b) => b.size - a.size);
    const isOneFileASample = dropped.length > inputs.length;
    if (isOneFileASample) files[0] = [];
    for (const file of dropped) {
      const named = /meta/i.test(file.name) ? 1 : /taxonomy/i.test(file.name) ? 2 : -1;
      const free = files.findIndex((own) => own.length === 0);
      if (named < 0 && isOneFileASample) files[0].push(file);
      else files[named >= 0 ? named : Math.max(0, free)] = [file];
    }
    take(files);
  };
  const example = async () => {
    const fetched = async (/** @type {string} */ name) =>
      new File([await (await request(`assets/${name}`)).blob()], name);
    const presets = [
      ["mode1", "subject"],
      ["mode2", "day"],
      ["name", "Gut bacteria around antibiotics (simulated)"],
    ];
    await take([[await fetched("counts.csv")], [await fetched("samples.csv")]], presets);
  };
  const buttons = h(
    "div",
    { className: "row" },
    button("Load the example", example),
    button("Clear", () => take([]), "link"),
  );
  return card("Add data", zone, buttons, setup);
}
