// The user's API key, and asking for one without losing what is on the page.

import { field, fields, form, h, problem } from "./dom.js";

const KEY = `tensor-topics key for ${location.pathname}`;

/** Kept until the tab is closed. */
export function currentKey() {
  return sessionStorage.getItem(KEY);
}

export function forgetKey() {
  sessionStorage.removeItem(KEY);
}

/** Requests that are refused together wait for one answer. @type {Promise<boolean> | null} */
let asking = null;

/** Whether the user gave one. @param {string} refusal of the last key, if there was any */
export function askForKey(refusal) {
  return (asking ??= new Promise((resolve) => {
    const key = h("input", { type: "password", required: true, autocomplete: "off", pattern: "\\s*tt_\\w+\\s*" });
    const signIn = () => {
      sessionStorage.setItem(KEY, key.value.trim());
      dialog.close();
    };
    const hint = "It begins with tt_. Whoever runs this server can make you one. It is kept until you close this tab.";
    const dialog = h(
      "dialog",
      { className: "card" },
      h("h2", {}, "Sign in"),
      currentKey() !== null && problem(refusal),
      form("Sign in", signIn, fields(field("API key", key, hint))),
    );
    dialog.onclose = () => {
      dialog.remove();
      asking = null;
      resolve(currentKey() !== null);
      if (currentKey() !== null) dispatchEvent(new Event("signin"));
    };
    forgetKey();
    document.body.append(dialog);
    dialog.showModal();
  }));
}
