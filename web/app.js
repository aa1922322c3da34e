// Chooses the view from the address.

import { caller, get } from "./api.js";
import { button, fill, h, problem } from "./dom.js";
import { hideTooltip } from "./figure.js";
import { homeView } from "./home.js";
import { jobView } from "./job.js";
import { currentKey, forgetKey } from "./key.js";
import { tensorView } from "./tensor.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const account = /** @type {HTMLElement} */ (document.getElementById("account"));
let visit = new AbortController();

async function showCaller() {
  fill(account);
  Object.assign(caller, await get("v1/me"));
  const signOut = () => {
    forgetKey();
    fill(main);
    return show();
  };
  fill(account, caller.owner, currentKey() !== null && [" · ", button("Sign out", signOut, "link")]);
}

/** @param {AbortSignal} signal */
async function view(signal) {
  await showCaller();
  const [, kind, id, part] = location.hash.match(/^#\/(tensors|jobs)\/([\da-f-]+)\/?(\w*)(?:\?.*)?$/) ?? [];
  if (kind === "tensors") return tensorView(id, show);
  return kind === "jobs" ? jobView(id, part, signal, show) : homeView();
}

async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const wasOnTab = document.activeElement?.closest(".tabs");
  // The next view would not show what the last one's buttons did meanwhile, such as sharing.
  for (const one of main.querySelectorAll("button")) one.disabled = true;
  main.ariaBusy = "true";
  const children = await view(signal).catch((error) => [
    h("h1", {}, "This cannot be shown"),
    problem(error),
    h("a", { href: "#/" }, "Back to your data"),
  ]);
  if (signal.aborted) return;
  hideTooltip();
  fill(main, children);
  main.ariaBusy = null;
  const heading = /** @type {HTMLElement} */ (main.querySelector("h1"));
  document.title = `${heading.textContent} · tensor-topics`;
  heading.tabIndex = -1;
  /** @type {HTMLElement | null} */
  const tab = main.querySelector(".tabs [aria-current]");
  ((wasOnTab && tab) || heading).focus({ preventScroll: true });
  if (!wasOnTab) scrollTo(0, 0);
}

addEventListener("hashchange", show);
// A refusal here has been shown by the request that asked for the key.
addEventListener("signin", () => showCaller().catch(() => {}));
// A file that misses the drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
show();
