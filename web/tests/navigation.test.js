// Getting around, and being told what went wrong.

import assert from "node:assert/strict";
import { test } from "node:test";
import { session } from "./session.js";
import {
  ask,
  call,
  choose,
  click,
  endlessJob,
  exampleFile,
  figure,
  fitExample,
  follow,
  readAs,
  saved,
  text,
  unfold,
} from "./steps.js";

async function signIn(page, key) {
  await page.getByLabel("API key").fill(key);
  await page.keyboard.press("Enter");
}

test("a job can be cancelled and run again, and lists follow it", async (t) => {
  const { page, url, faults } = await session(t);
  const job = await endlessJob(url);
  await page.goto(`${url}#/jobs/${job.id}`);
  await page.waitForFunction(() => document.querySelector("progress")?.value > 0);
  await click(page, "Cancel");
  await click(page, "Run it again");
  await page.getByRole("progressbar").waitFor();
  const again = page.url().split("/").pop();
  assert.notEqual(again, job.id);

  await follow(page, "Your data");
  await page.getByRole("cell", { name: "Running" }).waitFor();
  await call(url, `v1/jobs/${again}/cancel`, {});
  await page.getByRole("cell", { name: "Cancelled" }).nth(1).waitFor();
  assert.deepEqual(faults, []);
});

test("an open tab asks for a key and keeps its form, and lists show owners and new names", async (t) => {
  const { page, url, newKey, faults } = await session(t);
  await page.goto(url);
  await click(page, "Load the example");
  await readAs(page, /^First index 30 S01/);
  const [ada, bob] = [newKey("ada"), newKey("bob")];
  await click(page, "Use this data");
  await signIn(page, ada);
  await click(page, "Share with the lab");
  await page.getByText("Stop sharing").waitFor();
  const data = page.url();
  const { id } = await call(url, "v1/jobs", { tensor_id: data.split("/").pop(), ranks: [2, 2, 3] }, bob);
  await call(url, `v1/jobs/${id}`, { shared: true }, bob, "PATCH");

  await unfold(page, "Rename");
  await page.getByLabel("New name").fill("Diets <2026>");
  await click(page, "Save the name");
  await page.getByRole("heading", { name: "Diets <2026>" }).waitFor();
  await click(page, "Delete");
  assert.match(await page.getByRole("alert").innerText(), /ask them to delete those, or ask an admin/);
  await follow(page, "Your data");
  await page.getByRole("row", { name: /^Diets <2026> .* ada \(shared\)$/ }).waitFor();
  await page.getByRole("row", { name: /^Fit of 3 topics.* Diets <2026> Succeeded .* bob \(shared\)$/ }).waitFor();
  assert.deepEqual(faults, []);
});

test("faults are told in the page's words, even in a closed section", async (t) => {
  const { page, url, faults } = await session(t, { flags: ["--max-label-bytes", "60"] });
  await page.goto(url);
  await choose(page, text("long.csv", `subject,day,word,n\na,1,${"mode 1 ".repeat(10)},2\nb,2,y,3\na,2,y,1\n`));
  const told = await page.getByRole("alert").innerText();
  assert.match(told, /'mode 1 mode 1 .*have the limit raised\.$/);

  await click(page, "Load the example");
  await click(page, "Use this data");
  await unfold(page, "More options");
  await page.getByLabel("Smoothing in time").fill("7");
  await unfold(page, "More options");
  await click(page, "Find topics");
  assert.ok(await page.getByLabel("Smoothing in time").evaluate((input) => input === document.activeElement));
  await page.getByLabel("Smoothing in time").fill("0.5");
  await page.getByLabel("Method").selectOption("hosvd");
  await click(page, "Find topics");
  assert.match(await page.getByRole("alert").innerText(), /^“Smoothing in time”: [^`_]*$/);
  assert.equal(await page.getByRole("alert").locator("code").count(), 0);
  assert.deepEqual(faults, []);
});

test("a fit takes its analyses with it, and one that is left has no dead link", async (t) => {
  const { page, url, faults } = await session(t);
  const testTokens = async () => {
    const fit = await fitExample(page, url);
    await ask(page, "What differs?");
    await page.getByRole("checkbox", { name: "diet" }).check();
    await click(page, "Run the test");
    await page.locator("svg a").first().waitFor();
    return [fit, page.url()];
  };
  const [fit] = await testTokens();
  await follow(page, "Back to the fit");
  await page.getByRole("link", { name: "Tokens by diet" }).waitFor();
  assert.equal(page.url(), `${fit}/differs`);
  await click(page, "Delete");
  await page.getByRole("heading", { name: "Find the topics" }).waitFor();
  assert.deepEqual((await call(url, "v1/jobs", undefined, null, "GET")).items, []);

  const [other] = await testTokens();
  await fetch(other.replace("#", "v1"), { method: "DELETE" });
  await page.reload();
  await page.getByText("Its fit has been deleted").waitFor();
  assert.equal(await (await figure(page, "Which tokens differ")).locator("a").count(), 0);
  assert.deepEqual(faults, []);
});

test("a token is found however its words are joined, and groups may share a name", async (t) => {
  const { page, url, faults } = await session(t);
  const [header, ...rows] = `${exampleFile("counts.csv").buffer}`.split("\n");
  const files = [text("counts.csv", [header.replaceAll(" ", "_"), ...rows].join("\n")), exampleFile("samples.csv")];
  await page.goto(url);
  await choose(page, ...files);
  await click(page, "Use this data");
  await click(page, "Find topics");
  await unfold(page, "Look up one token");
  await page.getByLabel("Look up token").fill("Klebsiella pneumoniae");
  await figure(page, "Klebsiella_pneumoniae over day by diet");

  await page.getByLabel("Look up token").fill("Prevotella (genus)");
  await page.keyboard.press("Enter");
  await figure(page, "Prevotella_copri over day by diet");

  const fit = page.url().match(/jobs\/[^/]+/)[0];
  await call(url, `v1/${fit}`, { names: { mode1: { group_1: "Same", group_2: "Same" } } }, null, "PATCH");
  await unfold(page, "Look up one subject");
  await unfold(page, "Where would new subjects belong?");
  await page.getByLabel("Their counts").setInputFiles(files[0]);
  await page.getByLabel("Their sample metadata").setInputFiles(files[1]);
  await click(page, "Place them");
  await page.getByRole("row", { name: "Label Group 1: Same Group 2: Same" }).waitFor();
  assert.match(`${await saved(page, "Save these predictions")}`, /^label,total,group_1,group_2,.*\nS30,/s);
  await unfold(page, "What would a sample at another time");
  const prediction = `${await saved(page, "Save this prediction")}`;
  assert.match(prediction, /^[^\n]*\nS01,-14,/);
  for (const token of header.trim().replaceAll(" ", "_").split(",").slice(1))
    assert.ok(prediction.includes(token), token);
  assert.deepEqual(faults, []);
});

test("behind a gateway with a base path, from the example to the report", async (t) => {
  const flags = ["--base-path", "/topics", "--trusted-proxy", "127.0.0.1", "--identity-header", "X-Forwarded-User"];
  const { page, url, faults } = await session(t, { flags, gateway: { username: "ada", password: "a" } });
  assert.ok((await fitExample(page, url)).startsWith(url));
  await page.getByRole("banner").getByText("ada").waitFor();
  await figure(page, "The topics");
  await ask(page, "Download");
  assert.match(`${await saved(page, "Report for a colleague")}`, /The model has 4 topics/);
  await follow(page, "API");
  await page
    .getByRole("button", { name: /^GET.*healthz/ })
    .first()
    .waitFor();
  assert.deepEqual(faults, []);
});
