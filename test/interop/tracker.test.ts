import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Browser, Locator, Page, Request } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { launchChromium } from "../support/chromium.js";
import { freePort } from "../support/free-port.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "petrel-rpc-tracker-")));
const project = join(scratch, "tracker");

/** A user's environment: none of the checkout's tools are on the path. */
const env = {
  ...process.env,
  NODE_ENV: undefined,
  TRACKER_DATA: undefined,
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.endsWith(".bin"))
    .join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

function npm(cwd: string, ...argv: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile("npm", argv, { cwd, env }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

let browser: Browser;
let server: ChildProcess | undefined;
let origin = "";
/** What the server wrote to standard error, and what the pages threw. */
const complaints: string[] = [];

/** Starts the server on a free port, or on the port that it had before. */
async function start(): Promise<void> {
  const PORT = origin ? new URL(origin).port : `${await freePort()}`;
  const child = spawn(process.execPath, ["dist/server/main.js"], { cwd: project, env: { ...env, PORT } });
  server = child;
  child.stderr.on("data", (text) => complaints.push(String(text)));
  for await (const line of createInterface(child.stdout)) {
    origin = line.slice(line.indexOf("http://"));
    return;
  }
  throw new Error(`The server did not start: ${complaints.join("")}`);
}

async function stop(signal: NodeJS.Signals): Promise<number | string | null | undefined> {
  const child = server;
  if (child?.kill(signal)) await once(child, "exit");
  return child?.exitCode ?? child?.signalCode;
}

beforeAll(async () => {
  const filter = (path: string) => !/^(node_modules|dist|generated|data\.json.*)$/.test(basename(path));
  cpSync(join(root, "examples/tracker"), project, { recursive: true, filter });
  const tarball = await npm(root, "pack", "--ignore-scripts", "--silent", "--pack-destination", scratch);
  // This replaces the link to the checkout, and keeps the rest of the lock.
  await npm(project, "install", "--ignore-scripts", join(scratch, tarball.trim()));
  expect(realpathSync(join(project, "node_modules/petrel-rpc"))).toBe(join(project, "node_modules/petrel-rpc"));
  // The build checks the types of the server and of the page.
  await npm(project, "run", "build");
  browser = await launchChromium();
  await start();
}, 600_000);

afterEach(async () => {
  for (const context of browser.contexts()) await context.close();
  expect(complaints.splice(0)).toEqual([]);
});

afterAll(async () => {
  await browser?.close();
  await stop("SIGKILL");
  rmSync(scratch, { recursive: true, force: true });
});

const button = (page: Page, name: string) => page.getByRole("button", { name });
const rows = (page: Page) => page.getByRole("listitem");
const see = (where: Page | Locator, text: string) => where.getByText(text, { exact: true }).waitFor();
const liveness = (page: Page, text: string) => see(page.getByRole("status"), text);
const option = (page: Page, name: string) => page.getByRole("article").getByRole("radio", { name });
const chosen = (page: Page, name: string) => option(page, name).and(page.locator(":checked")).waitFor();

async function signIn(role: string, hash = ""): Promise<Page> {
  const context = await browser.newContext();
  context.setDefaultTimeout(15_000);
  context.on("weberror", (thrown) => complaints.push(String(thrown.error())));
  const page = await context.newPage();
  await page.goto(origin + hash);
  await button(page, role).click();
  await liveness(page, "Live");
  return page;
}

async function report(page: Page, title: string): Promise<void> {
  await button(page, "New issue").click();
  await page.getByLabel("Title").fill(title);
  await page.getByLabel("Description").fill("It happens every time.");
  await button(page, "Create").click();
}

/** Calls with the page's cookie but past its controls, and gives the HTTP status. */
function post(page: Page, path: string, request: object): Promise<number> {
  const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(request) };
  return page.evaluate(async ({ url, init }) => (await fetch(url, init)).status, {
    url: `/rpc/tracker.v1.${path}`,
    init,
  });
}

test("the session is an HttpOnly cookie, which outlasts a reload and ends in every tab", async () => {
  const page = await signIn("Viewer");
  const cookies = await page.context().cookies();
  expect(cookies).toMatchObject([{ name: "tracker", httpOnly: true, sameSite: "Strict" }]);
  await page.reload();
  await liveness(page, "Live");

  const tab = await page.context().newPage();
  await tab.goto(origin);
  await liveness(tab, "Live");
  await button(page, "Sign out").click();
  for (const one of [page, tab]) await see(one, "Choose a role to sign in with.");
  expect(await page.context().cookies()).toEqual([]);

  await page.context().addCookies(cookies);
  expect(await post(page, "Issues/List", {})).toBe(401);
});

test.each([
  ["Viewer", { create: 403, update: 403 }],
  // The empty draft is invalid, which only a caller who may create is told.
  ["Reporter", { create: 400, update: 403 }],
  ["Editor", { create: 400, update: 200 }],
])("the annotation decides what the %s may do", async (role, expected) => {
  const page = await signIn(role, "#1");
  expect(await option(page, "Open").isEnabled()).toBe(expected.update !== 403);
  expect(await button(page, "New issue").isVisible()).toBe(expected.create !== 403);
  const create = await post(page, "Issues/Create", {});
  expect({ create, update: await post(page, "Issues/Update", { id: 1 }) }).toEqual(expected);
});

test("the list comes in pages, and can be filtered", async () => {
  const page = await signIn("Viewer");
  await see(page, "8 of 12");
  await button(page, "Show more").click();
  await see(page, "12 of 12");
  const ids = (await rows(page).allTextContents()).map((text) => Number(/#(\d+)/.exec(text)?.[1]));
  expect(ids).toEqual([12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]);
  expect(await button(page, "Show more").isVisible()).toBe(false);
  await page.getByRole("radio", { name: "Done" }).click();
  await see(page, "5 of 5");
});

test("the form shows every bad field in the schema's words, and sends nothing", async () => {
  const page = await signIn("Reporter");
  const sent: string[] = [];
  page.on("request", (request) => sent.push(request.url()));
  await button(page, "New issue").click();
  await button(page, "Create").click();
  await see(page, "Give it a title of at least 5 characters");
  await see(page, "Say what happened, in at least 10 characters");
  await page.getByLabel("Title").fill("x".repeat(81));
  await see(page, "Keep the title to 80 characters");
  expect(sent.filter((url) => url.endsWith("/Create"))).toEqual([]);
});

test("typed errors reach the page with their details", async () => {
  const page = await signIn("Reporter", "#999");
  await see(page, "There is no such issue");
  await report(page, "export issues as csv");
  await page.getByRole("alert").getByRole("link", { name: "Issue #4" }).click();
  await see(page.getByRole("article"), "Export issues as CSV");
});

test("a new issue appears in another page, and its text stays text", async () => {
  const [reporter, viewer] = [await signIn("Reporter"), await signIn("Viewer")];
  const title = "<b>Bold</b> & <i>naïve</i> 🐦";
  await report(reporter, title);
  await see(reporter.getByRole("article"), title);
  await see(rows(viewer).first(), title);
  expect(await viewer.locator("b, i").count()).toBe(0);
});

test("a hidden tab gives up its stream, and catches up when it is shown", async () => {
  const [editor, viewer] = [await signIn("Editor", "#11"), await signIn("Viewer", "#11")];
  // Headless Chromium hides no tab by itself.
  const become = (value: string) =>
    viewer.evaluate(`
      Object.defineProperty(document, "visibilityState", { value: "${value}", configurable: true });
      document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));`);
  const isWatch = (request: Request) => request.url().endsWith("/Watch");
  await Promise.all([viewer.waitForEvent("requestfailed", isWatch), become("hidden")]);
  await option(editor, "Done").click();
  await chosen(editor, "Done");
  await Promise.all([viewer.waitForRequest(isWatch), become("visible")]);
  await chosen(viewer, "Done");
});

test("an update changes its own field alone, and null clears one", async () => {
  const [editor, behind] = [await signIn("Editor", "#5"), await signIn("Editor", "#5")];
  // With no stream, this page has an old issue in hand when it makes its own change.
  await behind.route("**/Watch", (route) => route.abort());
  await behind.reload();
  await chosen(behind, "Normal");

  await option(editor, "Urgent").click();
  await chosen(editor, "Urgent");
  await option(behind, "Started").click();
  for (const name of ["Started", "Urgent", "Backend"]) await chosen(editor, name);
  await option(editor, "None").click();
  for (const name of ["None", "Started", "Urgent"]) await chosen(editor, name);
});

test.each([
  { signal: "SIGTERM", exit: 0, id: 7 },
  { signal: "SIGKILL", exit: "SIGKILL", id: 9 },
] as const)("sessions, data and live updates survive $signal", async ({ signal, exit, id }) => {
  const [editor, viewer] = [await signIn("Editor", `#${id}`), await signIn("Viewer", `#${id}`)];
  let loads = 0;
  for (const page of [editor, viewer]) page.on("load", () => loads++);
  await option(editor, "Started").click();
  await chosen(viewer, "Started");

  // The viewer is kept away until it has missed something.
  await viewer.route("**/Watch", (route) => route.abort());
  expect(await stop(signal)).toBe(exit);
  for (const page of [editor, viewer]) await liveness(page, "Reconnecting");
  await option(editor, "Done").click();
  await see(editor, "The server is not answering. Try again in a moment.");

  await start();
  await liveness(editor, "Live");
  await report(editor, `Missed after ${signal}`);
  await see(rows(editor).first(), `Missed after ${signal}`);
  await viewer.unroute("**/Watch");
  await liveness(viewer, "Live");
  await see(rows(viewer).first(), `Missed after ${signal}`);

  await editor.goBack();
  await see(editor.getByRole("article"), await viewer.getByRole("article").getByRole("heading").innerText());
  await option(editor, "Urgent").click();
  for (const name of ["Urgent", "Started"]) await chosen(viewer, name);
  expect(loads).toBe(0);
});
