// The real binary on a free port, and a Chromium to use it with.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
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

/** The example's configuration, in front of the server at `direct`. Its one user is ada, with the password a. */
async function behindNginx(test, folder, direct) {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const location = readFileSync(new URL("../../examples/nginx.conf", import.meta.url), "utf8")
    .replace("http://127.0.0.1:8080", new URL(direct).origin)
    .replace("/etc/nginx/topics.htpasswd", "users");
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const http = `access_log off; ${scratch.join("")} server { listen 127.0.0.1:${port};\n${location} }`;
  writeFileSync(join(folder, "users"), "ada:{PLAIN}a\n");
  writeFileSync(join(folder, "nginx.conf"), `daemon off; master_process off; pid pid; events {} http { ${http} }`);
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  const nginx = spawn("nginx", ["-e", "stderr", "-c", "nginx.conf", "-p", folder], { env });
  test.after(() => nginx.kill("SIGKILL"));
  await once(nginx, "spawn");
  const url = `http://127.0.0.1:${port}/topics/`;
  while (!(await fetch(url).catch(() => null))) {
    if (nginx.exitCode !== null) throw new Error("nginx exited");
    await setTimeout(50);
  }
  return url;
}

/** Ends with the test. `faults` gathers script errors, breaches of the page's policy, and requests to other hosts. */
export async function session(test, { flags = [], withKey = false, width = 1100, gateway } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "tensor-topics-"));
  const data = ["--data-dir", folder];
  const newKey = (name) => `${execFileSync(BINARY, ["keys", "create", name, ...data], { stdio: "pipe" })}`.trim();
  const key = withKey && newKey("ada");
  const server = spawn(BINARY, ["serve", "--listen", "127.0.0.1:0", ...data, ...flags], { env: { RUST_LOG: "info" } });
  test.after(() => {
    server.kill("SIGKILL");
    rmSync(folder, { recursive: true, maxRetries: 5 });
  });
  const direct = await new Promise((resolve, reject) => {
    server.on("exit", () => reject(new Error("the server exited")));
    createInterface(server.stderr).on("line", (line) => {
      const found = line.match(/listening on (\S+)/);
      if (found) resolve(`${found[1]}/`);
    });
  });
  const url = gateway ? await behindNginx(test, folder, direct) : direct;

  const browser = await chromium.launch({ executablePath: findChromium() });
  test.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width, height: 900 }, httpCredentials: gateway });
  page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 120_000));
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on(
    "request",
    (request) => /^https?:/.test(request.url()) && !request.url().startsWith(url) && faults.push(request.url()),
  );
  page.on("dialog", (dialog) => (dialog.type() === "confirm" ? dialog.accept() : faults.push(dialog.message())));
  return { page, url, key, newKey, faults };
}
