// The options of an upload, in a user's words.

import { details, field, fields, h, numberInput, select } from "./dom.js";

/**
 * A name in the API, its label, what its control takes, and a hint. A control takes a column of the counts or of
 * whatever describes the samples, a number, text, several texts, or one of a list of values.
 * @typedef {[string, string, "column" | "sample column" | "number" | "text" | "texts" | string[], string?]} Option
 */

const YES_OR_NO = ["true", "false"];
const SEVERAL = "With & between several.";
const BINS = "day, week, month, quarter, year, weekday or month_of_year, or a width such as 7.";

/** @type {Option[]} */
const INDEXES = [
  ["mode1", "First index", "sample column", "Who: subject, household, author."],
  ["mode2", "Second index", "sample column", "When or where: day, week, site."],
  ["name", "Name", "text", "To know this data by."],
  ["token", "Column of what was counted", "column", "Bacterium, product, word. A wide table has none."],
  ["count", "Column of the counts", "column", "Without one, each row counts once."],
  ["text", "Column of raw text", "column", "To be split into words, in place of those two."],
  ["samples", "Samples that share both labels", ["merged", "separate"], "With separate, an index may be left empty."],
];

/** @type {Record<string, Option[]>} */
const MORE = {
  "Times, sites and taxa": [
    ["mode1", "Combine the first index with", "sample column", "Such as a body site."],
    ["mode2", "Combine the second index with", "sample column"],
    ["mode2_bin", "Group times by", "text", BINS],
    ["mode2_order", "Order of the second index", "text", "Its labels, with commas between."],
    ["mode2_in", "The times are in", ["columns"], "If there is a column of counts for each time."],
    [
      "taxonomy_rank",
      "Sum taxa up to",
      ["kingdom", "phylum", "class", "order", "family", "genus", "species", "strain", "feature"],
    ],
    ["taxonomy_levels", "Ranks of the lineages", "text", "With commas between."],
    ["similar_labels", "Labels that look alike", ["merge", "separate"], "Such as P02 and p02."],
    ["stacked", "Parents include their children", YES_OR_NO],
  ],
  "Leave things out": [
    ["where", "Keep only samples with", "texts", `Such as site=gut. ${SEVERAL}`],
    ["drop_tokens", "Drop tokens that contain", "texts", `Such as Chloroplast. ${SEVERAL}`],
    ["min_count", "Drop tokens with a total under", "number"],
    ["min_cell_share", "Drop tokens in less than this share of cells", "number"],
    ["max_cell_share", "Drop tokens in more than this share of cells", "number"],
    ["top_tokens", "Keep only this many tokens", "number"],
    ["min_cell_length", "Drop cells with a total under", "number"],
    ["min_cells", "Drop subjects with fewer cells than", "number"],
    ["drop_negative", "Drop negative counts", YES_OR_NO],
    ["ignore", "Columns or labels to leave out", "texts", `Such as age or Average. ${SEVERAL}`],
    ["keep", "Labels to take as they stand", "texts", `Such as NA or Total. ${SEVERAL}`],
  ],
  "Raw text": [
    ["language", "Language", "text", "Its two-letter code, or none to keep the commonest words."],
    ["stop_words", "Words to leave out", "text"],
    ["stem", "Cut words to their stems", YES_OR_NO],
    ["ngrams", "Count runs of words up to", ["1", "2", "3"]],
    ["clean_text", "Remove markup and addresses", YES_OR_NO],
    ["token_separator", "Text between tokens in one field", "text"],
  ],
  "How the file is written": [
    ["sample_id", "Column of the sample ids", "sample column"],
    ["samples_in", "The samples are in", ["rows", "columns"]],
    ["values_are", "The values are", ["counts", "proportions"]],
    ["depth", "Column of each sample's reads", "sample column", "For proportions."],
    ["sheet", "Sheet of the counts", "text", "Its name, or * for all of them."],
    ["metadata_sheet", "Sheet of the metadata", "text"],
    ["taxonomy_sheet", "Sheet of the taxonomy", "text"],
    ["measurements_sheet", "Sheet of the measurements", "text"],
    ["fill_down", "A blank label repeats the one above", YES_OR_NO],
    ["layer", "AnnData layer", "text"],
    ["delimiter", "Between the columns", ["comma", "tab", "semicolon", "pipe", "space"]],
    ["decimal", "Decimal mark", ["point", "comma"]],
    ["date_order", "Order within dates", ["dmy", "mdy", "ymd", "text"]],
    ["encoding", "Text encoding", "text", "Such as windows-1250."],
    ["header", "The first row has column names", YES_OR_NO],
    ["quoted", "Quotes enclose fields", YES_OR_NO],
  ],
};

const ALL = [...INDEXES, ...Object.values(MORE).flat()];

/** A message of the server with the page's labels in place of the API's names. @param {string} detail */
export function inUsersWords(detail) {
  const labelled = (/** @type {string} */ whole, /** @type {string} */ name, /** @type {string} */ value) => {
    const label = ALL.find(([own]) => own === name)?.[1];
    return label ? `“${label}${value ? `: ${shown(value)}` : ""}”` : whole;
  };
  return detail.replace(/\. The columns suggest: .*/, "").replace(/`(\w+)(?:=([^`]*))?`/g, labelled);
}

/** @param {string} value */
function shown(value) {
  return value === "true" ? "yes" : value === "false" ? "no" : value;
}

/** @param {string[]} ofCounts @param {string[]} ofSamples the columns that there are to choose from */
export function optionsForm(ofCounts, ofSamples) {
  /** @type {{name: string, isList: boolean, control: HTMLInputElement | HTMLSelectElement}[]} */
  const controls = [];
  const make = (/** @type {Option} */ [name, label, takes, hint]) => {
    const values = takes === "column" ? ofCounts : takes === "sample column" ? ofSamples : takes;
    const text = Array.isArray(takes) ? shown : (/** @type {string} */ column) => column;
    /** @type {[string, string][]} */
    const options = Array.isArray(values) ? values.filter(Boolean).map((value) => [value, text(value)]) : [];
    const plain = takes === "number" ? numberInput({ min: "0", step: "any" }) : h("input");
    const control = options.length > 0 ? select([["", "Not set"], ...options]) : plain;
    controls.push({ name, isList: takes === "texts", control });
    return field(label, control, hint);
  };
  // An array or a BIOM file has no columns to choose from.
  const applies = (/** @type {Option} */ [, , takes]) => takes !== "column" || ofCounts.length > 0;
  const element = h(
    "div",
    {},
    fields(INDEXES.filter(applies).map(make)),
    Object.entries(MORE).map(([summary, options]) => details(summary, fields(options.map(make)))),
  );
  /** Opens the section of each option that is named. @param {string} text */
  const reveal = (text) => {
    for (const { name, control } of controls) {
      const isFirst = controls.find((other) => other.name === name)?.control === control;
      if (isFirst && new RegExp(`\`${name}[\`=]`).test(text)) control.closest("details")?.setAttribute("open", "");
    }
  };
  /** @param {string[][]} pairs */
  const set = (pairs) => {
    for (const { control } of controls) control.value = "";
    for (const [name, value] of pairs) {
      const free = controls.find((one) => one.name === name && (one.isList || !one.control.value))?.control;
      if (free) free.value = free.value ? `${free.value} & ${value}` : value;
      free?.closest("details")?.setAttribute("open", "");
    }
  };
  const chosen = () =>
    controls
      .flatMap(({ name, isList, control: { value } }) =>
        (isList ? value.split("&").map((part) => part.trim()) : [value]).map((part) => [name, part]),
      )
      .filter(([, value]) => value);
  return { element, set, chosen, reveal };
}
