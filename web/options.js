// The form for the options of an upload. It outlasts any change of the files.

import { details, field, fields, fill, h, numberInput, select } from "./dom.js";
import { INDEXES, MORE, shown } from "./vocabulary.js";

/** @import {Option} from "./vocabulary.js" */

/** The control of one option. @param {Option} option */
function optionField([name, label, takes, hint]) {
  const unset = /** @type {[string, string]} */ (["", "Not set"]);
  const text = () => (takes === "number" ? numberInput({ min: "0", step: "any" }) : h("input"));
  const control = Array.isArray(takes)
    ? select([unset, ...takes.map((value) => /** @type {[string, string]} */ ([value, shown(value)]))])
    : text();
  const own = { name, isList: takes === "texts", isTouched: false, control, element: field(label, control, hint) };
  own.element.oninput = () => (own.isTouched = true);

  /** A file without columns, such as an array, has its axes typed. @param {string[]} columns */
  const offer = (columns) => {
    const { value, id } = own.control;
    const names = [...new Set([...columns, value])].filter(Boolean);
    const options = names.map((column) => h("option", { value: column }, column));
    if (columns.length > 0 !== own.control instanceof HTMLSelectElement) {
      const other = Object.assign(columns.length > 0 ? h("select") : text(), { id });
      if (hint) other.setAttribute("aria-describedby", `${id}-hint`);
      own.control.replaceWith(other);
      own.control = other;
    }
    if (columns.length > 0) fill(own.control, h("option", { value: "" }, unset[1]), options);
    own.control.value = value;
    own.element.hidden = takes === "column" && columns.length === 0 && !value;
  };
  /** @param {string} value */
  const set = (value) => {
    if (own.control instanceof HTMLSelectElement && ![...own.control.options].some((one) => one.value === value))
      own.control.append(h("option", { value }, value));
    own.control.value = value;
    if (value) own.element.closest("details")?.setAttribute("open", "");
  };
  return Object.assign(own, { takes, offer, set });
}

export function optionsForm() {
  const [first, ...more] = [INDEXES, ...Object.values(MORE)].map((options) => options.map(optionField));
  const all = [first, ...more].flat();
  const laidOut = (/** @type {typeof first} */ some) => fields(some.map(({ element }) => element));
  const sections = Object.keys(MORE).map((summary, at) => details(summary, laidOut(more[at])));

  /** @param {string[]} ofCounts @param {string[]} ofMetadata the columns that there are to choose from */
  const offer = (ofCounts, ofMetadata) => {
    for (const one of all) {
      if (one.takes === "column") one.offer(ofCounts);
      if (one.takes === "sample column") one.offer([...ofMetadata, ...ofCounts]);
    }
  };
  /** Opens the section of each option that is named. @param {string} text */
  const reveal = (text) => {
    for (const name of new Set(all.map((one) => one.name))) {
      const section = all.find((one) => one.name === name)?.element.closest("details");
      if (new RegExp(`\`${name}[\`=]`).test(text)) section?.setAttribute("open", "");
    }
  };
  /** Replaces the last guess, and leaves whatever the user has set. @param {string[][]} pairs */
  const guess = (pairs) => {
    const free = all.filter(({ isTouched }) => !isTouched);
    const isTaken = (/** @type {string} */ name) => all.find((one) => one.name === name)?.isTouched;
    for (const one of free) one.set("");
    for (const [name, value] of pairs.filter(([name]) => !isTaken(name))) {
      const one = free.find((one) => one.name === name && (one.isList || !one.control.value));
      one?.set(one.control.value ? `${one.control.value} & ${value}` : value);
    }
  };
  const reset = () => {
    for (const one of all) one.isTouched = false;
    guess([]);
  };
  const chosen = () =>
    all
      .flatMap(({ name, isList, control: { value } }) =>
        (isList ? value.split("&").map((part) => part.trim()) : [value]).map((part) => [name, part]),
      )
      .filter(([, value]) => value);
  return { element: h("div", {}, laidOut(first), sections), offer, reveal, guess, reset, chosen };
}
