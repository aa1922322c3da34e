// What a user does on the page.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const example = (name) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
export const click = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();
export const figure = async (page, name) => {
  const found = page.getByRole("img", { name, exact: true });
  await found.waitFor();
  return found;
};

export async function saved(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, name)]);
  return readFileSync(await download.path());
}

export const text = (name, content) => ({ name, mimeType: "text/csv", buffer: Buffer.from(content) });
export const exampleFile = (name, as = name) => text(as, readFileSync(example(name)));
export const choose = (page, ...files) => page.getByLabel("Drop files here").setInputFiles(files);
export const unfold = (page, summary) => page.locator("summary", { hasText: summary }).click();
export const readAs = (page, name) => page.getByRole("row", { name }).waitFor();

/** From the page's first view to a fit of the example. Gives its address. */
export async function fitExample(page, url) {
  await page.goto(url);
  await click(page, "Load the example");
  await click(page, "Use this data");
  await click(page, "Find topics");
  await page.getByRole("heading", { name: "Fit of 4 topics, 2 × 3 groups" }).waitFor();
  return page.url();
}

/** A call to the API beside the page. */
export async function call(url, path, body, key, method = "POST") {
  const headers = { Prefer: "wait=0", ...(key && { Authorization: `Bearer ${key}` }) };
  return (await fetch(url + path, { method, headers, body: JSON.stringify(body) })).json();
}

/** One that goes on until it is cancelled. */
export async function endlessJob(url, key) {
  const tensor = await call(url, "v1/simulations", { shape: [400, 200, 3000], ranks: [1, 1, 1], cell_length: 2 }, key);
  const fields = { ranks: [30, 30, 40], max_iterations: 100_000, tolerance: 1e-15 };
  return call(url, "v1/jobs", { tensor_id: tensor.id, ...fields }, key);
}

/** Goes to one of a fit's questions, and waits until that has been drawn anew. */
export async function ask(page, name) {
  const link = page.getByRole("navigation").getByRole("link", { name });
  const old = await link.elementHandle();
  if (page.url().endsWith(await link.getAttribute("href"))) return;
  await link.click();
  await old.waitForElementState("hidden");
}
