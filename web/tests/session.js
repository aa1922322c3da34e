// The real binary on a free port, and a Chromium to use it with.

import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const BINARY = process.env.BINARY ?? fileURLToPath(new URL("../../target/debug/tensor-topics", import.meta.url));

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on the PATH: install it, or set CHROMIUM");
  return found;
}

/** Ends with the test. `faults` gathers script errors, breaches of the page's policy, and requests to other hosts. */
export async function session(test, { flags = [], withKey = false, width = 1100 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "tensor-topics-"));
  const data = ["--data-dir", folder];
  const key = withKey && `${execFileSync(BINARY, ["keys", "create", "ada", ...data], { stdio: "pipe" })}`.trim();
  const server = spawn(BINARY, ["serve", "--listen", "127.0.0.1:0", ...data, ...flags], { env: { RUST_LOG: "info" } });
  test.after(() => {
    server.kill("SIGKILL");
    rmSync(folder, { recursive: true, maxRetries: 5 });
  });
  const url = await new Promise((resolve, reject) => {
    server.on("exit", () => reject(new Error("the server exited")));
    createInterface(server.stderr).on("line", (line) => {
      const found = line.match(/listening on (\S+)/);
      if (found) resolve(`${found[1]}/`);
    });
  });

  const browser = await chromium.launch({ executablePath: findChromium() });
  test.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width, height: 900 } });
  page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 120_000));
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on(
    "request",
    (request) => /^https?:/.test(request.url()) && !request.url().startsWith(url) && faults.push(request.url()),
  );
  page.on("dialog", (dialog) => (dialog.type() === "confirm" ? dialog.accept() : faults.push(dialog.message())));
  return { page, url, key, faults };
}
