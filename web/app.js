// Chooses the view from the address, and asks for a key when the server wants one.

import { Refusal, caller, get, hasKey, setKey } from "./api.js";
import { button, card, field, fields, fill, form, h, problem } from "./dom.js";
import { hideTooltip } from "./figure.js";
import { homeView } from "./home.js";
import { jobView } from "./job.js";
import { tensorView } from "./tensor.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const account = /** @type {HTMLElement} */ (document.getElementById("account"));
let visit = new AbortController();

/** @param {Refusal} refusal */
function keyView(refusal) {
  const key = h("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*tt_\\w+\\s*" });
  const wasRefused = hasKey();
  setKey(null);
  const signIn = () => {
    setKey(key.value.trim());
    return show();
  };
  const hint = "It begins with tt_. Whoever runs this server can make you one. It is kept until you close this tab.";
  return [
    h("h1", {}, "Sign in"),
    card(null, wasRefused && problem(refusal), form("Sign in", signIn, fields(field("API key", key, hint)))),
  ];
}

/** @param {AbortSignal} signal */
async function view(signal) {
  fill(account);
  Object.assign(caller, await get("v1/me"));
  const signOut = () => {
    setKey(null);
    return show();
  };
  fill(account, caller.owner, hasKey() && [" · ", button("Sign out", signOut, "link")]);
  const [, kind, id, tab] = location.hash.match(/^#\/(tensors|jobs)\/([\da-f-]+)\/?(\w*)(?:\?.*)?$/) ?? [];
  if (kind === "tensors") return tensorView(id);
  return kind === "jobs" ? jobView(id, tab, signal, show) : homeView();
}

async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const wasOnTab = document.activeElement?.closest(".tabs");
  const children = await view(signal).catch((error) => {
    if (error instanceof Refusal && error.status === 401) return keyView(error);
    return [h("h1", {}, "This cannot be shown"), problem(error), h("a", { href: "#/" }, "Back to your data")];
  });
  if (signal.aborted) return;
  hideTooltip();
  fill(main, children);
  const heading = /** @type {HTMLElement} */ (main.querySelector("h1"));
  document.title = `${heading.textContent} · tensor-topics`;
  heading.tabIndex = -1;
  /** @type {HTMLElement | null} */
  const tab = main.querySelector(".tabs [aria-current]");
  ((wasOnTab && tab) || heading).focus({ preventScroll: true });
  if (!wasOnTab) scrollTo(0, 0);
}

addEventListener("hashchange", show);
// A file that misses the drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
show();
