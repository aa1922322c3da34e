// The server's figures, inline, with their values under the pointer.

import { download, request } from "./api.js";
import { button, h } from "./dom.js";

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

/** @param {string} resource the path of a job or a tensor @param {string} name @param {Record<string, string>} [query] */
export async function figure(resource, name, query) {
  const path = `${resource}/figures/${name}.svg${query ? `?${new URLSearchParams(query)}` : ""}`;
  const svg = new DOMParser().parseFromString(await (await request(path)).text(), "image/svg+xml").documentElement;
  // The browser's own tips come only after a pause, and never on a touch screen.
  for (const title of svg.querySelectorAll("title")) {
    title.parentElement?.setAttribute("data-tip", title.textContent ?? "");
    title.remove();
  }
  const events = { onpointermove: follow, onpointerdown: follow, onpointerleave: hideTooltip };
  const save = button("Save as SVG", () => download(path, `${name}.svg`), "link");
  return h("figure", {}, h("div", { className: "scroll", ...events }, svg), h("figcaption", {}, save));
}
