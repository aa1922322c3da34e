// Making elements. Text only ever goes in as text nodes, so no label can become markup.

import { inUsersWords } from "./vocabulary.js";

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Child | Child[])[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

/** @param {Element} element @param {(Child | Child[])[]} children */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().flatMap((child) => (child ? [child] : [])));
}

/** A message of the server as a sentence, with any names that are left as code. @param {string} text */
export function sentence(text) {
  const whole = inUsersWords(text)
    .replace(/^[a-z]/, (first) => first.toUpperCase())
    .replace(/[^.]$/, "$&.");
  return whole.split("`").map((part, at) => (at % 2 ? h("code", {}, part) : part));
}

/** @param {unknown} error */
export function problem(error) {
  return h("p", { className: "problem", role: "alert" }, sentence(error instanceof Error ? error.message : `${error}`));
}

/** Shows what the latest call made, or why it failed. @param {HTMLElement} place */
export function loader(place) {
  let calls = 0;
  return async (/** @type {() => Promise<Child | Child[]>} */ make) => {
    const call = ++calls;
    if (!place.hasChildNodes()) fill(place, h("p", { className: "muted" }, "Loading…"));
    place.ariaBusy = "true";
    const made = await make().catch(problem);
    if (call !== calls) return;
    fill(place, made);
    place.ariaBusy = null;
  };
}

/** @param {() => Promise<Child | Child[]>} make */
export function later(make) {
  return live([], make);
}

/** The same, made again whenever one of the `sources` changes. @param {EventTarget[]} sources @param {() => Promise<Child | Child[]>} make */
export function live(sources, make) {
  const place = h("div");
  const load = loader(place);
  for (const source of sources) source.addEventListener("change", () => load(make));
  load(make);
  return place;
}

/** Runs `action` once at a time, and shows its failure after `control`. @param {HTMLElement} control @param {() => unknown} action */
function guarded(control, action) {
  /** @type {Element | undefined} */
  let failure;
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (control.ariaDisabled) return;
    failure?.remove();
    control.ariaDisabled = "true";
    try {
      await action();
    } catch (error) {
      (control.closest(".row") ?? control).after((failure = problem(error)));
      control.closest("form")?.addEventListener("change", () => failure?.remove(), { once: true });
    }
    control.ariaDisabled = null;
  };
}

/** @param {string} text @param {() => unknown} action */
export function button(text, action, className = "") {
  const element = h("button", { type: "button", className }, text);
  element.onclick = guarded(element, action);
  return element;
}

/** @param {string} text @param {() => unknown} action @param {(Child | Child[])[]} children */
export function form(text, action, ...children) {
  const submit = h("button", { className: "primary" }, text);
  const element = h("form", { onsubmit: guarded(submit, action) }, ...children, row(submit));
  // The browser cannot point at a field that is folded away.
  const unfold = (/** @type {Event} */ { target }) =>
    target instanceof Element && target.closest("details")?.setAttribute("open", "");
  element.addEventListener("invalid", unfold, true);
  return element;
}

/** @param {(Child | Child[])[]} children */
export function row(...children) {
  return h("div", { className: "row" }, ...children);
}

/** A line that explains what follows. @param {string} text */
export function about(text) {
  return h("p", { className: "muted" }, text);
}

/** Of a text with blank lines in it. @param {string} text */
export function paragraphs(text, className = "") {
  return text.split("\n\n").map((part) => h("p", { className }, part));
}

let fieldCount = 0;

/** @param {string} label @param {HTMLElement} control @param {string} [hint] */
export function field(label, control, hint) {
  control.id = `field-${++fieldCount}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  const help = hint && h("small", { id: `${control.id}-hint` }, hint);
  return h("div", { className: "field" }, h("label", { htmlFor: control.id }, label), control, help);
}

/** @param {(Child | Child[])[]} children */
export function fields(...children) {
  return h("div", { className: "fields" }, ...children);
}

/** @param {[string, string][]} options values and their names */
export function select(options) {
  return h(
    "select",
    {},
    options.map(([value, name]) => h("option", { value }, name)),
  );
}

/** @param {Partial<HTMLInputElement>} properties */
export function numberInput(properties) {
  return h("input", { type: "number", ...properties });
}

/** @param {string} legend @param {[string, string][]} options @param {string[]} ticked */
export function checkboxes(legend, options, ticked = []) {
  const boxes = options.map(([value]) => h("input", { type: "checkbox", value, checked: ticked.includes(value) }));
  const labels = boxes.map((box, at) => h("label", {}, box, options[at][1]));
  const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value);
  return { element: h("fieldset", {}, h("legend", {}, legend), labels), chosen };
}

/** @param {string | null} title @param {(Child | Child[])[]} children */
export function card(title, ...children) {
  return h("section", { className: "card" }, title && h("h2", {}, title), ...children);
}

/** @param {string} summary @param {(Child | Child[])[]} children */
export function details(summary, ...children) {
  return h("details", {}, h("summary", {}, summary), ...children);
}

/** Its content is made when it is first opened. @param {string} summary @param {() => Promise<Child | Child[]>} make */
export function onRequest(summary, make) {
  const element = details(summary);
  element.addEventListener("toggle", () => element.append(later(make)), { once: true });
  return element;
}

/** @param {string[]} headings @param {(Child | Child[])[][]} rows @param {string} [caption] */
export function table(headings, rows, caption) {
  const head = h(
    "tr",
    {},
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell) => h("td", {}, cell)),
    ),
  );
  const element = h("table", {}, caption && h("caption", {}, caption), h("thead", {}, head), h("tbody", {}, body));
  return h("div", { className: "scroll" }, element);
}

/** @param {Record<string, unknown>[]} records flat, and all with the same fields @param {string} [caption] */
export function recordTable(records, caption) {
  const cell = (/** @type {unknown} */ value) => (typeof value === "number" ? number(value) : `${value ?? ""}`);
  const rows = records.map((record) => Object.values(record).map(cell));
  const element = table(Object.keys(records[0] ?? {}).map(spoken), rows, caption);
  element.classList.add("glimpse");
  return element;
}

/** @param {[string, string][]} pairs */
export function facts(pairs) {
  return h(
    "dl",
    {},
    pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/** @param {number} value */
export function number(value) {
  if (Number.isInteger(value)) return value.toLocaleString("en");
  return Math.abs(value) < 1e-4 ? value.toExponential(1) : value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

/** @param {number} share */
export function percent(share) {
  if (share > 0 && share < 1e-4) return "<0.01%";
  return share.toLocaleString("en", { style: "percent", maximumSignificantDigits: share < 0.995 ? 2 : 3 });
}

/** `rank_search` as `Rank search`. @param {string} name */
export function spoken(name) {
  return name.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
}
