// What goes from the page into a paper.

import assert from "node:assert/strict";
import { test } from "node:test";
import { session } from "./session.js";
import { ask, choose, click, exampleFile, figure, fitExample, follow, saved, text, unfold } from "./steps.js";

/** The words that a figure draws, without those of its tips. */
const drawnIn = (svg) => svg.locator("text").evaluateAll((all) => all.map((one) => one.firstChild?.data ?? ""));

test("one report answers each question as the page does, and the zip file has the analyses", async (t) => {
  const { page, url, faults } = await session(t);
  const fit = await fitExample(page, url);
  await unfold(page, "Who is like whom");
  await click(page, "Plot each subject as a point");
  await page.getByText("What its components are made of").waitFor();
  await ask(page, "What differs?");
  await page.getByRole("checkbox", { name: "diet" }).check();
  await click(page, "Run the test");
  const differs = await page.locator(".verdict").innerText();
  assert.match(differs, /^\d+ of \d+ tokens go with diet .* higher.* lower/);
  await follow(page, "Back to the fit");
  await ask(page, "What predicts?");
  await click(page, "Predict it");
  const [predicts] = (await page.locator(".verdict").innerText()).split(/(?<=\)\.) /);
  const report = `${await saved(page, "Report for a colleague")}`;
  const names = (await saved(page, "Everything, as a zip file")).toString("latin1");
  for (const folder of ["1-ordination", "2-associations", "3-outcome"])
    assert.ok(names.includes(`analyses/${folder}/result.json`), folder);

  await page.goto(fit);
  for (const answer of [differs, predicts]) await page.getByText(answer).waitFor();
  const questions = (await page.locator(".tabs a").allInnerTexts()).slice(0, -1);
  await page.goto("about:blank");
  await page.setContent(report);
  assert.deepEqual(await page.locator("h2").allInnerTexts(), [...questions, "Methods", "How it was made"]);
  for (const answer of [differs, predicts]) assert.equal(await page.locator("p", { hasText: answer }).count(), 2);
  await figure(page, /by diet$/);
  assert.doesNotMatch(await page.locator("body").innerText(), /\bcells?\b/i);
  assert.deepEqual(faults, []);
});

test("long names are wrapped, lineages go by their last name, and topics by their tokens", async (t) => {
  const { page, url, faults } = await session(t);
  const long = "Escherichia_coli_of_the_second_isolate_from_the_ward_BSD2780120874";
  const counts = `${exampleFile("counts.csv").buffer}`
    .replace("Escherichia coli", long)
    .replace("Enterococcus faecium", "k__Bacteria;p__Firmicutes;c__Bacilli;f__Enterococcaceae;g__");
  await page.goto(url);
  await choose(page, text("counts.csv", counts), exampleFile("samples.csv"));
  await click(page, "Use this data");
  await click(page, "Find topics");
  const drawn = await drawnIn(await figure(page, "The topics"));
  assert.ok(drawn.join("").includes(long) && drawn.includes("Enterococcaceae (family)"), drawn.join(" "));

  await ask(page, "What differs?");
  await page.getByLabel("What to test").selectOption("The topics");
  await page.getByRole("checkbox", { name: "diet" }).check();
  await click(page, "Run the test");
  assert.ok((await drawnIn(await figure(page, /^Associations/))).includes("Topic 3: Prevotella copri"));
  assert.deepEqual(faults, []);
});

test("a course marks periods, and an alignment keeps the fit's colours", async (t) => {
  const { page, url, faults } = await session(t);
  const fit = await fitExample(page, url);
  const bar = (await figure(page, "The topics")).locator("rect[data-tip^='Escherichia coli'][data-tip$='Topic 2)']");
  const colour = await bar.getAttribute("fill");
  await ask(page, "What differs?");
  const mark = async (periods) => {
    await page.getByLabel("Mark a period").fill(periods);
    await page.keyboard.press("Enter");
  };
  await mark("Antibiotic: 1 to 7 & 56");
  for (const entry of ["Antibiotic: 1 to 7", "day: 56"]) await page.locator("svg text", { hasText: entry }).waitFor();
  assert.match(`${await saved(page, "Save as SVG")}`, /Antibiotic: 1 to 7/);
  await mark("Diet:1.5 to 7 & Drug 14-28");
  await ask(page, "What is there?");
  await ask(page, "What differs?");
  for (const entry of ["Diet: 1.5 to 7", "Drug: 14 to 28"])
    await page.locator("svg text", { hasText: entry }).waitFor();
  await mark("soon to 7");
  assert.match(await page.getByRole("alert").innerText(), /^“Mark a period”: 'soon' is not a time/);

  await page.goto(`${fit}/alignment`);
  await click(page, "Align topics");
  const blocks = (await figure(page, "Topic alignment")).locator("rect[data-tip*=': Escherichia coli']");
  const colours = await blocks.evaluateAll((all) => all.map((one) => one.getAttribute("fill")));
  assert.deepEqual([colours.length > 3, [...new Set(colours)]], [true, [colour]]);
  assert.deepEqual(faults, []);
});
