// The API's names, and what the page calls them.

import { METHODS } from "./methods.js";

/**
 * A name in the API, its label, what its control takes, and a hint. A control takes a column of the counts or of
 * whatever describes the samples, a number, text, several texts, or one of a list of values.
 * @typedef {[string, string, "column" | "sample column" | "number" | "text" | "texts" | string[], string?]} Option
 */

const YES_OR_NO = ["true", "false"];
const SEVERAL = "With & between several.";
const BINS = "day, week, month, quarter, year, weekday or month_of_year, or a width such as 7.";

/** @type {Option[]} */
export const INDEXES = [
  ["mode1", "First index", "sample column", "Who: subject, household, author."],
  ["mode2", "Second index", "sample column", "When or where: day, week, site."],
  ["name", "Name", "text", "To know this data by."],
  ["token", "Column of what was counted", "column", "Bacterium, product, word. A wide table has none."],
  ["count", "Column of the counts", "column", "Without one, each row counts once."],
  ["text", "Column of raw text", "column", "To be split into words, in place of those two."],
  ["samples", "Samples that share both labels", ["merged", "separate"], "With separate, an index may be left empty."],
];

/** @type {Record<string, Option[]>} */
export const MORE = {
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
    ["min_cell_share", "Drop tokens in less than this share of samples", "number"],
    ["max_cell_share", "Drop tokens in more than this share of samples", "number"],
    ["top_tokens", "Keep only this many tokens", "number"],
    ["min_cell_length", "Drop samples with a total under", "number"],
    ["min_cells", "Drop subjects with fewer samples than", "number"],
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

/** The fields of an upload that take a file. */
export const FILES = {
  table: "Counts",
  metadata: "Sample metadata",
  taxonomy: "Taxonomy",
  measurements: "Measurements",
};

/** The fields of jobs and figures that the page has a control for. */
export const FIELDS = {
  ranks: "Numbers of groups and topics",
  "ranks[0]": "Groups of the first index",
  "ranks[1]": "Groups of the second index",
  "ranks[2]": "Topics",
  method: "Method",
  holdout: "Share of samples to hold out",
  smoothing: "Smoothing in time",
  membership_prior: "Pull towards mixed memberships",
  concentration: "Pull of samples towards their groups",
  seed: "Seed",
  cell_length: "Draws behind each sample",
  topics_from: "Known topics",
  seed_tokens: "Seed tokens",
  trials: "Splits",
  replicates: "Bootstrap replicates",
  components: "Components",
  target: "What to test",
  covariates: "Covariates",
  cluster_by: "Subjects are related by",
  outcome: "Outcome",
  until: "Last time to use",
  period: "Mark a period",
};

const OPTIONS = [...INDEXES, ...Object.values(MORE).flat()].reverse().map(([name, label]) => [name, label]);
const LABELS = new Map([...METHODS, ...Object.entries({ ...FILES, ...FIELDS }), ...OPTIONS].map(([a, b]) => [a, b]));
const MODES = ["the first index", "the second index", "the tokens"];

/** @param {string} value */
export function shown(value) {
  return value === "true" ? "yes" : value === "false" ? "no" : value;
}

/** @type {[RegExp, (whole: string, ...found: string[]) => string][]} */
const REWORDINGS = [
  // What only the author of a script or of the server's command line needs.
  [/ \((?:with curl|--|GET )[^)]*\)|\. The columns suggest: .*/, () => ""],
  [
    /`([\w[\]]+)(?:=([^`]*))?`/,
    (whole, name, value) => (LABELS.has(name) ? `“${LABELS.get(name)}${value ? `: ${shown(value)}` : ""}”` : whole),
  ],
  [/^(table|metadata|taxonomy|measurements)(?=[:,])/, (_, name) => `${LABELS.get(name)}`],
  [/\bmode [12] \(('[^']*')\)/, (_, name) => name],
  [/\bmode 3 \('[^']*'\)|\bmode ([123])\b/, (_, number = "3") => MODES[Number(number) - 1]],
  // Users' own text stays as it is.
  [/(?<!\w)'[^']*'(?!\w)/, (whole) => whole],
];
const ANY_REWORDING = new RegExp(REWORDINGS.map(([pattern]) => `(?:${pattern.source})`).join("|"), "g");

/** A message of the server, with the page's labels in place of the API's names. @param {string} detail */
export function inUsersWords(detail) {
  return detail.replace(ANY_REWORDING, (whole, ...rest) => {
    for (const [pattern, reword] of REWORDINGS) {
      const here = Object.assign(new RegExp(pattern, "y"), { lastIndex: rest.at(-2) }).exec(detail);
      if (here) return reword(whole, ...here.slice(1));
    }
    return whole;
  });
}
