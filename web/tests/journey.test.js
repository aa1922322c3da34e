import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { session } from "./session.js";
import { ask, choose, click, example, exampleFile, figure, follow, saved, text, unfold } from "./steps.js";

/** Presses Tab until the control with this text or label has the focus, and then Enter. */
async function byKeyboard(page, text) {
  await page.locator("main:not([aria-busy])").waitFor();
  await page.getByText(text, { exact: true }).last().waitFor();
  for (let presses = 0; presses < 150; presses++) {
    await page.keyboard.press("Tab");
    if ((await page.evaluate(() => document.activeElement.textContent)) === text) return page.keyboard.press("Enter");
  }
  assert.fail(`the keyboard does not reach ${text}`);
}

test("from the example through every analysis to the downloads", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  await click(page, "Load the example");
  await click(page, "Use this data");
  await page.getByText("Show the scree plot").click();
  await figure(page, /^Scree/);
  await click(page, "Find topics");
  await page.getByRole("heading", { name: "Fit of 4 topics, 2 × 3 groups" }).waitFor();
  const link = page.url();

  await page.getByText(/The model has 4 topics, 2 groups of subject and 3 groups of day/).waitFor();

  await (await figure(page, "The topics")).locator("rect[data-tip^='Escherichia coli']").first().hover();
  assert.match(await page.locator("#tooltip").innerText(), /^Escherichia coli: \d+% \(Topic 2\)$/);
  await unfold(page, "Choose other tokens");
  await page.getByLabel("Particular or common").fill("0.3");
  await page.locator("svg text", { hasText: "relevance at lambda 0.3" }).waitFor();
  await unfold(page, "Name the topics");
  await page.getByLabel("Name of Topic 2").fill("<b>Bloom");
  await page.keyboard.press("Tab");
  await (await figure(page, "The topics")).getByText("Topic 2: <b>Bloom").first().waitFor();
  for (const [question, section, title] of [
    ["What is there?", "Which topics are alike", "A map of the topics"],
    ["What is there?", "The groups", /^The core/],
    ["What is there?", "Who is like whom", "Groups of subject by diet"],
    ["Can I trust it?", "Why this many", "How many topics: 4"],
    ["Can I trust it?", "How well does it fit", "Which topics come back"],
    ["What looks wrong?", "What fits worst", "Residuals"],
    ["What is there?", "Look up one subject", "The nearest to subject S01"],
  ]) {
    await ask(page, question);
    await unfold(page, section);
    await figure(page, title);
  }
  await page.getByLabel("Look up subject").fill("s02");
  await figure(page, "The nearest to subject S02");
  await page.getByLabel("Look up subject").fill("s01");
  await (await figure(page, "Observed and fitted, for subject S01")).locator("[data-tip='-7: missed']").waitFor();
  await page.getByText("What would a sample at another time").click();
  await page.getByLabel("day", { exact: true }).fill("4.5");
  await page.keyboard.press("Enter");
  await page
    .getByRole("table", { name: /^S01 at 4.5/ })
    .getByText("Escherichia coli")
    .waitFor();
  await page.getByText("Where would new subjects belong?").click();
  for (const [label, name] of [
    ["Their counts", "counts.csv"],
    ["Their sample metadata", "samples.csv"],
  ])
    await page.getByLabel(label).setInputFiles(example(name));
  await click(page, "Place them");
  await page.getByRole("row", { name: /^S30 [\d.]+/ }).waitFor();
  await ask(page, "What looks wrong?");
  await figure(page, "The oddest samples");
  await page.getByRole("row").nth(1).getByRole("link").nth(1).click();
  await figure(page, / over day for S\d+$/);
  await page.getByLabel("One subject").fill("");
  await page.getByLabel("Look up token").fill("copri");
  await figure(page, "Prevotella copri over day by diet");
  await page.reload();
  await figure(page, "The topics that carry Prevotella copri");

  await ask(page, "Download");
  await unfold(page, "The same from a script");
  const again = JSON.parse(execFileSync("sh", ["-c", `${await page.locator("pre").innerText()} -s --noproxy '*'`]));
  assert.deepEqual([again.status, again.params.ranks], ["succeeded", [2, 3, 4]]);

  for (const [section, action, title] of [
    ["stability", "Test stability", "How sure the topics are"],
    ["alignment", "Align topics", "Topic alignment"],
    ["methods", "Compare the methods", /^Methods at ranks/],
    ["methods", "Compare how repeatable they are", /^Topic resolution by/],
    ["methods", "Search the numbers", "How many groups: 2, 3, 4"],
  ]) {
    await page.goto(`${link}/${section}`);
    if (section === "stability") await page.getByLabel("Bootstrap replicates").fill("19");
    await click(page, action);
    await figure(page, title);
    await page
      .getByText(/^Table:/)
      .first()
      .click();
    await page.getByRole("table").waitFor();
    assert.equal(await page.getByRole("link", { name: "Back to the fit" }).count(), 1);
  }
  const search = page.url();
  await page.goto(`${link}/differs`);
  await page.getByLabel("What to test").selectOption("The topics");
  for (const name of ["diet", "day", "diet with day"]) await page.getByRole("checkbox", { name, exact: true }).check();
  await page.getByLabel("Reference level of diet").selectOption("western");
  await page.getByLabel("Take day as").selectOption("Categories");
  await click(page, "Run the test");
  await (await figure(page, /^What explains/)).getByText("diet:day").first().waitFor();
  await (await figure(page, /^Associations/)).getByText("diet: high fibre against western").first().waitFor();

  await page.goto(search);
  await click(page, "Fit 4 topics, 2 × 3 groups");
  await ask(page, "Download");
  assert.match(`${await saved(page, "Factors")}`, /^mode,label,component,value\n1,S01,group_1,/);
  assert.equal(`${await saved(page, "Everything, as a zip file")}`.slice(0, 2), "PK");
  const report = `${await saved(page, "Report for a colleague")}`;

  await follow(page, "Your data");
  await page.getByRole("link", { name: "Topics by diet, day, diet:day", exact: true }).waitFor();
  await page
    .getByRole("row", { name: /^Fit of 4 topics, 2 × 3 groups Gut bacteria around/ })
    .first()
    .waitFor();
  await follow(page, "Gut bacteria around antibiotics (simulated)");
  await click(page, "Delete");
  await page.getByRole("heading", { name: "Add data" }).waitFor();
  await page.goto(link);
  assert.match(await page.getByRole("alert").innerText(), /^There is no job .* shared with you\.$/);

  await page.goto("about:blank");
  await page.setContent(report);
  await figure(page, "The topics");
  assert.deepEqual(faults, []);
});

test("from files to a figure and a p-value for whether the diets responded differently", async (t) => {
  const { page, url, faults } = await session(t);
  const uploads = [];
  page.on(
    "request",
    (request) => request.url().includes("v1/tensors") && request.method() === "POST" && uploads.push(request),
  );
  await page.goto(url);
  await choose(page, exampleFile("samples.csv"), exampleFile("counts.csv"));
  await page.getByRole("row", { name: /^First index 30 S01/ }).waitFor();
  await page.getByText("Leave things out").click();
  await page.getByLabel("Keep only samples with").fill("diet");
  await page.keyboard.press("Tab");
  assert.match(await page.getByRole("alert").innerText(), /“Keep only samples with”/);
  await page.getByLabel("Keep only samples with").fill("");
  await page.keyboard.press("Tab");
  await page.getByRole("row", { name: /^First index 30 S01/ }).waitFor();
  await click(page, "Use this data");
  await click(page, "Find topics");
  const lengths = await Promise.all(uploads.map((request) => request.headerValue("content-length")));
  assert.deepEqual(
    lengths.map((length) => length > 10_000),
    [true, false, false, false, false],
  );

  await ask(page, "What differs?");
  await (await figure(page, "Topics over day by diet")).getByText("western (n = ").waitFor();
  await click(page, "Test whether the course differs by diet");
  const verdict = page
    .getByText(/^There is strong evidence that the change with day differs by diet \(p [=≤] 0\.00/)
    .first();
  await verdict.waitFor();
  await page.reload();
  await verdict.waitFor();
  await page.getByLabel("Which topics").selectOption("2");
  await page.locator("svg text", { hasText: "Topic 1" }).waitFor({ state: "detached" });
  assert.match(
    `${await saved(page, "Save as CSV")}`,
    /^component,level,mode2,mean,lower,upper.*\ntopic_2,high fibre,-14,/,
  );
  for (const [format, start] of [
    ["SVG", /^<svg/],
    ["PNG", /^.PNG/],
    ["PDF", /^%PDF/],
  ])
    assert.match((await saved(page, `Save as ${format}`)).toString("latin1"), start);
  assert.deepEqual(faults, []);
});

test("a dropped file is previewed, its faults are told, and its labels stay text", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  const markup = "<img src=x onerror=alert(1)>";
  const rows = Array.from({ length: 36 }, (_, n) => `x,${markup}${n % 3},${n % 4},${markup}${n % 9},${1 + (n % 7)}`);
  const dataTransfer = await page.evaluateHandle(
    (text) => {
      const list = new DataTransfer();
      list.items.add(new File([text], "<b>it's; mine.csv"));
      return list;
    },
    `note,who,week,${markup},n\n${rows.join("\n")}\n`,
  );
  await page.locator(".drop").dispatchEvent("drop", { dataTransfer });
  await page.getByLabel("Column of the counts").selectOption("note");
  assert.match(await page.getByRole("alert").innerText(), /'x' is not a number/);
  const roles = {
    "First index": "who",
    "Second index": "week",
    "Column of what was counted": markup,
    "Column of the counts": "n",
  };
  for (const [label, column] of Object.entries(roles))
    await page.getByLabel(label, { exact: true }).selectOption(column);
  await page.getByRole("row", { name: /^Tokens 9 </ }).waitFor();
  await click(page, "Use this data");
  await page.getByRole("heading", { name: "<b>it's; mine.csv" }).waitFor();

  for (const label of ["Groups of who", "Groups of week"]) await page.getByLabel(label).fill("2");
  await page.getByLabel("Topics", { exact: true }).fill("5");
  await page.getByText("More options").click();
  await page.getByLabel("Method").selectOption("nncp");
  await click(page, "Find topics");
  assert.match(await page.getByRole("alert").innerText(), /three equal ones/);
  await page.getByLabel("Method").selectOption("hosvd");
  await click(page, "Find topics");
  await page.getByText(/^The model has 5 topics/).waitFor();
  await ask(page, "Can I trust it?");
  assert.match(await page.locator(".warnings").innerText(), /above 4, the product of the other two/);
  await ask(page, "What is there?");
  await unfold(page, "The groups");
  await page.getByRole("cell", { name: markup }).first().waitFor();
  assert.equal(await page.locator("main img, main b").count(), 0);
  assert.deepEqual(faults, []);
});

test("the columns of a dropped file are proposed, with reasons", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  const rows = Array.from({ length: 36 }, (_, n) => `${1 + (n % 7)},item ${n % 9},${n % 4},h${n % 3},shop`);
  await choose(page, text("sales.csv", `quantity,product,week,household,channel\n${rows.join("\n")}\n`));
  await page.getByRole("row", { name: /^Tokens 9 item 0/ }).waitFor();
  assert.equal(await page.getByLabel("First index", { exact: true }).inputValue(), "household");
  assert.equal(await page.getByLabel("Column of the counts").inputValue(), "quantity");
  await page.getByText("These columns are a guess").click();
  await page.getByText(/^week: 4 numbers seen/).waitFor();
  assert.equal(await page.getByRole("alert").count(), 0);
  assert.deepEqual(faults, []);
});

test("under a base path, with a key, by keyboard, in a narrow window", async (t) => {
  const { page, url, key, faults } = await session(t, {
    flags: ["--base-path", "/lab/topics"],
    withKey: true,
    width: 360,
  });
  const fitsTheWindow = async () => assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  await page.goto(url);
  for (const attempt of ["tt_wrong", key]) {
    await page.getByLabel("API key").fill(attempt);
    await page.keyboard.press("Enter");
    await page.getByText(attempt === key ? "Sign out" : "unknown or revoked").waitFor();
  }
  for (const step of [
    "Load the example",
    "Use this data",
    "Find topics",
    "The groups",
    "Look up one subject, or place new ones",
    "What looks wrong?",
    "What predicts?",
    "Download",
    "What differs?",
    "Share with the lab",
  ]) {
    await byKeyboard(page, step);
    await fitsTheWindow();
  }
  await page.getByText("Stop sharing").waitFor();
  const held = new Promise((resolve) => page.route("**/v1/me", resolve, { times: 1 }));
  await page.evaluate(() => dispatchEvent(new Event("hashchange")));
  const request = await held;
  assert.ok(await page.getByText("Stop sharing").isDisabled(), "while the next view loads");
  await request.continue();
  await page.reload();
  await figure(page, "Topics over day by diet");
  await fitsTheWindow();

  await page.goto(`${url}docs/`);
  await page
    .getByRole("button", { name: /^GET.*healthz/ })
    .first()
    .click();
  await click(page, "Try it out");
  await click(page, "Execute");
  await page.locator(".live-responses-table", { hasText: '"ok"' }).waitFor();
  assert.deepEqual(faults, []);
});

test("a covariate that time fixes is tested by itself", async (t) => {
  const { page, url, faults } = await session(t);
  const [header, ...rows] = readFileSync(example("samples.csv"), "utf8").trim().split("\n");
  const phase = (day) => (day > 0 && day <= 14 ? "treated" : "untreated");
  const phased = [`${header},phase`, ...rows.map((row) => `${row},${phase(Number(row.split(",")[2]))}`)];
  await page.goto(url);
  await choose(page, text("samples.csv", phased.join("\n")), exampleFile("counts.csv"));
  await page.getByRole("row", { name: /^First index 30 S01/ }).waitFor();
  await click(page, "Use this data");
  await click(page, "Find topics");
  await ask(page, "What differs?");
  await page.getByLabel("Split by").selectOption("phase");
  await click(page, "Test whether the topics differ by phase");
  await page.getByText(/^There is (some|strong) evidence of a difference by phase/).waitFor();
  assert.deepEqual(faults, []);
});

test("an ordination is coloured and tested, and a combined index gets groups for each column", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  await click(page, "Load the example");
  await page.getByText("Times, sites and taxa").click();
  await page.getByLabel("Combine the first index with").selectOption("diet");
  await click(page, "Use this data");
  await unfold(page, "Analyses that need no topics");
  await click(page, "Plot them");
  await page.getByLabel("Colour by").selectOption("diet");
  await page.locator("svg text", { hasText: "western" }).waitFor();
  await page.getByRole("checkbox", { name: "age" }).check();
  await click(page, "Run the test");
  await figure(page, /^Associations/);
  await follow(page, "Back to the ordination");
  await page.getByRole("link", { name: "Scores by age" }).waitFor();
  const report = `${await saved(page, "Report for a colleague")}`;
  for (const part of [/aria-label="[^"]*by age/, /evidence of a difference by age/, /<h2>Methods<\/h2><p>Subjects/])
    assert.match(report, part);

  await follow(page, "Gut bacteria around antibiotics (simulated)");
  const ranks = { "Groups of subject": "2", "Groups of diet": "2", "Groups of day": "3", Topics: "4" };
  for (const [label, rank] of Object.entries(ranks)) await page.getByLabel(label, { exact: true }).fill(rank);
  await click(page, "Find topics");
  await page.getByRole("heading", { name: "Fit of 4 topics, 2 × 2 × 3 groups" }).waitFor();
  await unfold(page, "The groups");
  await page.getByRole("cell", { name: "Diet 2", exact: true }).waitFor();
  await ask(page, "What differs?");
  await page.getByLabel("What to test").selectOption("Groups of subject");
  await page.getByRole("cell", { name: "age" }).getByRole("checkbox").check();
  await click(page, "Run the test");
  await figure(page, /^Associations/);
  assert.deepEqual(faults, []);
});

test("an outcome is predicted, and told of new subjects", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  await click(page, "Load the example");
  await click(page, "Use this data");
  await unfold(page, "Analyses that need no topics");
  await page.getByLabel("Last day to use").fill("0");
  await page.getByRole("checkbox", { name: "age" }).check();
  await click(page, "Predict it");
  await page.getByText(/samples up to day 0 predict diet better than chance.*the counts add/).waitFor();
  await figure(page, /^The tokens that carry/);
  await page.getByText("What is the outcome of new subjects?").click();
  await page.getByLabel("Their counts").setInputFiles(example("counts.csv"));
  await page.getByLabel("Their sample metadata").setInputFiles(example("samples.csv"));
  await click(page, "Predict them");
  await page.getByRole("row", { name: /^S01 \d+ (9\d|100)/ }).waitFor();
  assert.match(`${await saved(page, "Save these predictions")}`, /\nS01,/);
  assert.deepEqual(faults, []);
});

test("tokens and measurements are tested, and a token leads to its course", async (t) => {
  const { page, url, faults } = await session(t);
  const counts = await (await fetch(`${url}assets/counts.csv`)).text();
  const rows = counts.trim().split("\n").slice(1);
  const acid = rows.map((row) => row.split(",").slice(0, 2).join(",")).join("\n");
  await page.goto(url);
  await choose(page, exampleFile("counts.csv"), exampleFile("samples.csv"), text("acid.csv", `sample,acid\n${acid}\n`));
  await page.locator("dt", { hasText: "Measurements" }).waitFor();
  await click(page, "Use this data");
  await click(page, "Find topics");
  await ask(page, "What differs?");
  const analyses = page.url();
  await page.getByLabel("What to test").selectOption("Each measurement");
  await click(page, "Run the test");
  await (await figure(page, "What the measurements go with")).getByText("acid", { exact: true }).waitFor();

  await page.goto(analyses);
  await page.getByLabel("What to test").selectOption("Each token");
  await page.getByRole("checkbox", { name: "diet" }).check();
  await click(page, "Run the test");
  const link = page.locator("svg a").first();
  const token = await link.getAttribute("aria-label");
  await link.locator("circle").first().click();
  await figure(page, `${token} over day by diet`);
  assert.deepEqual(faults, []);
});

test("the forms of the API's own page upload, fit and read", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(`${url}docs/`);
  const execute = async (operation, fill) => {
    const part = page.locator(`[id$="-${operation}"]`).first();
    await part.getByRole("button").first().click();
    await part.getByRole("button", { name: "Try it out" }).click();
    await fill(part);
    const isAnswer = (response) => response.url().includes("/v1/");
    const [answer] = await Promise.all([page.waitForResponse(isAnswer), part.getByText("Execute").click()]);
    assert.ok(answer.ok(), await answer.text());
    return answer.json();
  };
  const field = (part, name) => part.locator(`tr[data-property-name="${name}"]`);
  const tensor = await execute("upload_tensor", async (part) => {
    await field(part, "table").locator("input[type=file]").setInputFiles(example("counts.csv"));
    await field(part, "metadata").locator("input[type=file]").setInputFiles(example("samples.csv"));
    for (const [name, column] of Object.entries({ mode1: "subject", mode2: "day" })) {
      await field(part, name).getByRole("button", { name: /^Add/ }).click();
      await field(part, name).getByRole("textbox").fill(column);
      await field(part, name).getByRole("textbox").blur();
    }
  });
  const job = await execute("submit_job", async (part) => {
    await part.getByPlaceholder("Prefer").fill("wait=60");
    await field(part, "tensor_id").getByRole("textbox").fill(tensor.id);
    await field(part, "ranks").getByRole("textbox").fill("2,3,4");
    await field(part, "ranks").getByRole("textbox").blur();
  });
  const { topics } = await execute("get_topics", (part) => part.getByPlaceholder("id", { exact: true }).fill(job.id));
  assert.equal(topics[1].top_tokens[0].token, "Escherichia coli");
  assert.deepEqual(faults, []);
});

test("known topics are scored, refreshed, compared and opened again", async (t) => {
  const { page, url, faults } = await session(t);
  await page.goto(url);
  await click(page, "Load the example");
  await click(page, "Use this data");
  await page.getByText("Start from known topics").click();
  const data = page.url();
  await page.getByLabel("Seed tokens").fill("Bloom: Escherichia coli & Klebsiella");
  await click(page, "Find topics");
  await page.getByText(/One topic was grown from seed tokens/).waitFor();
  await ask(page, "Download");
  const buffer = await saved(page, "The same without the data");
  const archive = { name: "fit.zip", mimeType: "application/zip", buffer };

  await page.goto(data);
  await page.getByText("Start from known topics").click();
  await page.getByLabel("Or topics from a file").setInputFiles(archive);
  await page.getByLabel("Those topics").selectOption("Adapt to these data");
  await click(page, "Find topics");
  await (await figure(page, "How far each topic drifted")).getByText("Topic 1: Bloom").first().waitFor();
  await page.goto(`${page.url()}/replication`);
  await page.getByLabel("Topics of an earlier fit").selectOption({ index: 1 });
  await click(page, "Compare the topics");
  await figure(page, "Which topics replicate");
  await page.getByText(/All 4 topics are found/).waitFor();

  await page.goto(url);
  await page.getByText("Open a saved result").click();
  await page.getByLabel("Its zip file").setInputFiles(archive);
  await click(page, "Open it");
  await page.getByText(/One topic was grown from seed tokens/).waitFor();
  await figure(page, "The topics");
  assert.deepEqual(faults, []);
});
