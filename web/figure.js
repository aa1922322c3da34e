// The server's figures, inline, with their values under the pointer.

import { download, request, withQuery } from "./api.js";
import { button, h, row } from "./dom.js";

/** @import {Query} from "./api.js" */

const tooltip = /** @type {HTMLElement} */ (document.getElementById("tooltip"));

export function hideTooltip() {
  tooltip.hidden = true;
}

/** @param {PointerEvent} event */
function follow({ target, clientX, clientY }) {
  const tip = target instanceof SVGElement ? target.dataset.tip : undefined;
  tooltip.hidden = !tip;
  if (!tip) return;
  tooltip.textContent = tip;
  tooltip.style.left = "0";
  tooltip.style.left = `${Math.max(4, Math.min(clientX + 12, innerWidth - tooltip.offsetWidth - 20))}px`;
  tooltip.style.top = `${Math.max(4, clientY - tooltip.offsetHeight - 10)}px`;
}

/** @param {string} resource @param {string} name @param {Query} query */
function saveControls(resource, name, query) {
  const captioned = h("input", { type: "checkbox", checked: true });
  const save = (/** @type {string} */ extension) => {
    const file = `${name}.${extension}`;
    const caption = !captioned.checked && "false";
    const path = withQuery(`${resource}/figures/${file}`, { ...query, caption });
    return download(path, file);
  };
  const extensions = ["svg", "png", "pdf", ...(resource.startsWith("v1/jobs") ? ["csv"] : [])];
  const buttons = extensions.map((extension) => {
    const element = button(extension.toUpperCase(), () => save(extension), "link");
    element.ariaLabel = `Save as ${extension.toUpperCase()}`;
    return element;
  });
  return row("Save as", buttons, h("label", {}, captioned, " with its caption"));
}

/** @param {string} resource the path of a job or a tensor @param {string} name @param {Query} query */
export async function figure(resource, name, query = {}) {
  const response = await request(withQuery(`${resource}/figures/${name}.svg`, query));
  const svg = new DOMParser().parseFromString(await response.text(), "image/svg+xml").documentElement;
  // The browser's own tips come only after a pause, and never on a touch screen.
  for (const title of svg.querySelectorAll("title")) {
    title.parentElement?.setAttribute("data-tip", title.textContent ?? "");
    title.remove();
  }
  const events = { onpointermove: follow, onpointerdown: follow, onpointerleave: hideTooltip };
  const picture = h("div", { className: "scroll", ...events }, svg);
  return h("figure", {}, picture, h("figcaption", {}, saveControls(resource, name, query)));
}
