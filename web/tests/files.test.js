// Choosing the files of an upload.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { session } from "./session.js";
import { choose, click, example, exampleFile, readAs, text, unfold } from "./steps.js";

const ofCase = (folder, name) => ({
  ...text(name, ""),
  buffer: readFileSync(new URL(`../../crates/read/fixtures/cases/${folder}/${name}`, import.meta.url)),
});
const part = (page, name) => page.getByLabel(`Use ${name} as`).inputValue();
const valueOf = (page, label) => page.getByLabel(label, { exact: true }).inputValue();
const alerts = (page) => page.getByRole("alert").allInnerTexts();

test("a wrong file gives way to the right one, and any file can be moved or removed", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  await choose(page, text("nothing.csv", ""));
  await page.getByRole("alert").waitFor();
  assert.deepEqual(await alerts(page), ["Counts: the file is empty: choose one with rows in it."]);

  const negative = readFileSync(example("counts.csv"), "utf8").replace(/(\nS01V01),\d+/, "$1,-5");
  await choose(page, text("metaphlan_counts.csv", negative), exampleFile("samples.csv", "taxonomy.csv"));
  await page.getByRole("alert").getByText("-5").waitFor();
  const names = ["nothing.csv", "metaphlan_counts.csv", "taxonomy.csv"];
  assert.deepEqual(await Promise.all(names.map((name) => part(page, name))), ["", "table", "metadata"]);
  await click(page, "Use this data");
  await page.getByRole("alert").nth(1).waitFor();

  await choose(page, exampleFile("counts.csv"));
  await readAs(page, /^First index 30 S01/);
  assert.deepEqual([await alerts(page), await part(page, "metaphlan_counts.csv")], [[], ""]);

  await page.getByLabel("Use taxonomy.csv as").selectOption("Not used");
  await page.getByText("Sample metadata: ").waitFor({ state: "detached" });
  await page.getByLabel("Use taxonomy.csv as").selectOption("Sample metadata");
  await click(page, "Remove nothing.csv");
  await readAs(page, /^First index 30 S01/);
  assert.equal(await page.getByText("nothing.csv").count(), 0);
  await click(page, "Use this data");
  await page.getByRole("heading", { name: "counts.csv", exact: true }).waitFor();
  assert.deepEqual(faults, []);
});

test("counts in pieces add up, and the other files keep their parts when the counts go", async (t) => {
  const { page, url, faults } = await session(t);
  const [header, ...rows] = readFileSync(example("counts.csv"), "utf8").trim().split("\n");
  const piece = (name, some) => text(name, [header, ...some].join("\n"));
  const acids = rows.map((row, at) => `${row.split(",")[0]},${at / 7 - 3},${at / 3 + 0.5}`);
  await page.goto(url);
  await choose(page, exampleFile("samples.csv"));
  await page.getByText("No file looks like counts").waitFor();
  await choose(page, piece("run1.csv", rows.slice(0, 40)), text("acids.csv", ["id,a,b", ...acids].join("\n")));
  await readAs(page, /^First index \d S01/);
  await choose(page, piece("run2.csv", rows.slice(40)));
  await readAs(page, /^First index 30 S01/);
  for (const name of ["run1.csv", "run2.csv"]) await click(page, `Remove ${name}`);
  await page.getByText("Choose which file has the counts").waitFor();
  assert.deepEqual([await part(page, "acids.csv"), await part(page, "samples.csv")], ["measurements", "metadata"]);
  assert.deepEqual(faults, []);
});

test("a file with the name of an earlier one puts that aside, and both can be used", async (t) => {
  const { page, url, faults } = await session(t);
  const [header, ...rows] = readFileSync(example("counts.csv"), "utf8").trim().split("\n");
  const piece = (some) => text("counts.csv", [header, ...some].join("\n"));
  await page.goto(url);
  await choose(page, piece(rows.slice(40)), exampleFile("samples.csv"));
  await readAs(page, /^First index 2\d S/);
  await choose(page, piece(rows.slice(0, 40)));
  await readAs(page, /^First index \d S01/);
  await page.getByText("A newer file has its name").waitFor();
  await page.getByLabel("Use counts.csv as").first().selectOption("Counts");
  await readAs(page, /^First index 30 S01/);
  assert.deepEqual(faults, []);
});

test("files take the example's place, and options outlast a further file", async (t) => {
  const { page, url, faults } = await session(t);
  const of = (name) => ofCase("filter-drop-organelles-by-lineage", name);
  await page.goto(url);
  await click(page, "Load the example");
  await readAs(page, /^First index 30 S01/);
  await choose(page, of("counts.tsv"), of("samples.csv"));
  await readAs(page, /^Tokens \d /);
  assert.deepEqual([await page.getByText("counts.csv").count(), await valueOf(page, "Name")], [0, ""]);

  await unfold(page, "Times, sites and taxa");
  await page.getByLabel("Sum taxa up to").selectOption("genus");
  await unfold(page, "Leave things out");
  await page.getByLabel("Drop tokens with a total under").fill("2");
  await choose(page, of("taxonomy.tsv"));
  await page.getByText("Taxonomy: ").waitFor();
  await click(page, "Use this data");
  await unfold(page, "The same from a script");
  assert.match(await page.locator("pre").innerText(), /taxonomy=@taxonomy.tsv.*taxonomy_rank=genus.*min_count=2/s);
  assert.deepEqual(faults, []);
});

test("metadata of the subjects, one file a sample, and a matrix with its lists", async (t) => {
  const { page, url, faults } = await session(t);
  const samples = ["Ad0", "Ad7", "Bd0", "Bd7", "Cd0", "Cd7"].map((id) => `${id}.txt`);
  for (const [folder, names, first, modes] of [
    ["subjectmeta-long-table", ["subjects.csv", "counts.csv"], /^First index 4 A, B/, ["subject", "day"]],
    ["persample-metaphlan-files", ["samples.csv", ...samples], /^First index 3 A, B/, ["subject", "day"]],
    [
      "format-matrix-market-files",
      ["barcodes.tsv", "features.tsv", "matrix.mtx", "samples.csv"],
      /^First index \d/,
      ["mouse", "week"],
    ],
  ]) {
    await page.goto(url);
    await choose(page, ...names.map((name) => ofCase(folder, name)));
    await readAs(page, first);
    assert.deepEqual([await valueOf(page, "First index"), await valueOf(page, "Second index")], modes);
  }
  assert.deepEqual(faults, []);
});

test("the columns follow the sheet, after a first preview that fails", async (t) => {
  const { page, url, faults } = await session(t);
  const columns = () => page.getByLabel("First index", { exact: true }).locator("option").allInnerTexts();
  const sheet = async (name) => {
    await page.getByLabel("Sheet of the counts").fill(name);
    await page.keyboard.press("Tab");
  };
  await page.goto(url);
  await page.getByLabel("Drop files here").setInputFiles(new URL("two-sheets.xlsx", import.meta.url).pathname);
  assert.match(await page.getByRole("alert").innerText(), /“Sheet of the counts/);
  await sheet("Gut");
  await readAs(page, /^First index 3 m0/);
  assert.deepEqual(await columns(), ["Not set", "mouse", "day", "genus", "reads"]);
  await sheet("Shop");
  await readAs(page, /^First index 3 h0/);
  assert.deepEqual(
    [await columns(), await alerts(page)],
    [["Not set", "household", "week", "product", "quantity"], []],
  );
  assert.deepEqual(faults, []);
});
