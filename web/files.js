// The files of an upload: which plays which part, and sending them once.

import { Refusal, get, withQuery } from "./api.js";
import { button, h, number, select, sentence, table } from "./dom.js";
import { FILES } from "./vocabulary.js";

/**
 * @typedef {object} Entry
 * @property {File} file
 * @property {string} field the one that it is sent in, or none if it is not used
 * @property {boolean} isSettled whether that is no longer the server's to tell
 * @property {string} reason
 */
/** @typedef {{field: string | null, reason: string, could_be_counts: boolean}} Sorted */

/** More files of one part than this are listed as one row. */
const MOST_ROWS = 4;

export class Files {
  /** @type {Entry[]} */
  entries = [];
  /** Those that came last, until their parts are told. @type {Entry[] | null} */
  #newcomers = null;
  /** What the server holds them as. @type {string | undefined} */
  #held;

  get bytes() {
    return this.entries.reduce((sum, { file }) => sum + file.size, 0);
  }

  get hasCounts() {
    return this.entries.some(({ field, isSettled }) => field === "table" || (!isSettled && this.#newcomers));
  }

  /** @param {Entry[]} entries */
  #replace(entries) {
    this.entries = entries.map((entry) => ({ ...entry }));
    this.#held = undefined;
  }

  clear() {
    this.#replace([]);
  }

  /** A file puts aside any other with its name. The same workbook again is for another of its sheets. @param {File[]} files */
  add(files) {
    const isAgain = (/** @type {File} */ { name, size }) =>
      /\.(xlsx?|ods)$/i.test(name) &&
      this.entries.some(({ file, field }) => file.name === name && file.size === size && field === "table");
    const added = files.map((file) =>
      isAgain(file)
        ? { file, field: "metadata", isSettled: true, reason: "" }
        : { file, field: "", isSettled: false, reason: "" },
    );
    const byName = new Map(added.filter(({ isSettled }) => !isSettled).map(({ file }) => [file.name, file]));
    const earlier = this.entries.flatMap((entry) => {
      const { name, size, lastModified } = entry.file;
      const newer = byName.get(name);
      if (!newer) return [entry];
      const isCopy = newer.size === size && newer.lastModified === lastModified;
      return isCopy ? [] : [{ ...entry, field: "", isSettled: true, reason: "a newer file has its name" }];
    });
    this.#replace([...earlier, ...added]);
    this.#newcomers = this.entries.slice(-added.length);
  }

  /** The counts can be several files. Any other part is taken from the file that had it. @param {Entry[]} some @param {string} field */
  #move(some, field) {
    const rivals = this.entries.filter((entry) => entry.field === field && field !== "table");
    for (const entry of rivals) Object.assign(entry, { field: "", isSettled: true, reason: "" });
    for (const entry of some) Object.assign(entry, { field, isSettled: true, reason: "" });
    this.#replace(this.entries);
  }

  /** Unused files are told again, since one may now play the part of one that went. @param {Entry[]} some */
  #remove(some) {
    for (const entry of this.entries) entry.isSettled ||= !["", "table"].includes(entry.field);
    this.#replace(this.entries.filter((entry) => !some.includes(entry)));
    this.#newcomers = [];
  }

  /** @param {string} path @param {string[][]} options @returns {Promise<any>} */
  async post(path, options) {
    const [body, held, entries, newcomers] = [new FormData(), this.#held, this.entries, this.#newcomers];
    const fieldOf = (/** @type {Entry} */ { field, isSettled }) => (newcomers && !isSettled ? "file" : field);
    const sent = entries.filter(fieldOf);
    if (held) body.append("held", held);
    else for (const entry of sent) body.append(fieldOf(entry), entry.file);
    for (const [name, value] of options) body.append(name, value);
    const hold = !held && path.endsWith("preview") && "true";
    const answer = await get(withQuery(path, { hold }), { method: "POST", body }).catch((error) => {
      if (!(held && error instanceof Refusal && error.status === 404)) throw error;
    });
    if (entries !== this.entries) return answer ?? {};
    this.#held = answer && (answer.held ?? held);
    // Either the server has let go of the files, or one of them has just given way.
    if (!answer || (answer.sorted && this.#takeIn(sent, answer.sorted, newcomers ?? [])))
      return this.post(path, options);
    this.#newcomers = null;
    return answer;
  }

  /** True if new counts have put earlier ones aside. @param {Entry[]} sent @param {Sorted[]} sorted @param {Entry[]} newcomers */
  #takeIn(sent, sorted, newcomers) {
    for (const [at, { field, reason }] of sorted.entries())
      if (!sent[at].isSettled) Object.assign(sent[at], { field: field ?? "", reason });
    const hasNewCounts = sent.some((entry, at) => newcomers.includes(entry) && sorted[at].could_be_counts);
    const earlier = sent.filter((entry) => entry.field === "table" && !newcomers.includes(entry));
    if (!hasNewCounts || earlier.length === 0) return false;
    for (const entry of earlier)
      Object.assign(entry, { field: "", isSettled: true, reason: "newer counts took its place" });
    this.#held = undefined;
    return true;
  }

  /** A table in which each can be moved or removed. @param {() => void} changed */
  list(changed) {
    const counts = this.entries.filter(({ field }) => field === "table");
    const others = this.entries.filter((entry) => counts.length <= MOST_ROWS || entry.field !== "table");
    const rows = [...(counts.length > MOST_ROWS ? [counts] : []), ...others.map((entry) => [entry])];
    const row = (/** @type {Entry[]} */ some) => {
      const [{ file, field, reason }] = some;
      const name = some.length > 1 ? `${file.name} and ${number(some.length - 1)} more` : file.name;
      const part = select([...Object.entries(FILES).slice(0, some.length > 1 ? 1 : undefined), ["", "Not used"]]);
      Object.assign(part, { value: field, ariaLabel: `Use ${name} as` });
      part.onchange = () => {
        this.#move(some, part.value);
        changed();
      };
      const remove = () => {
        this.#remove(some);
        changed();
      };
      const removal = Object.assign(button("Remove", remove, "link"), { ariaLabel: `Remove ${name}` });
      return [name, h("div", { className: "field" }, part), reason && h("small", {}, sentence(reason)), removal];
    };
    return rows.length > 0 && table(["File", "Used as", "Why", ""], rows.map(row));
  }
}
