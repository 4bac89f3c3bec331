import type { Call } from "petrel-rpc";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { readPage } from "../docs/pages.js";
import { freePort } from "../support/free-port.js";
import { recordingLogger } from "../support/peers.js";
import { startNginx } from "../support/programs.js";
import { connectTill, eventually, serveTill } from "../support/till.js";

const recipe = readPage("docs/deployment.md").blocks.find(({ language }) => language === "nginx").text;

/** A server behind the manual's recipe, less the lines that match. */
async function behindNginx(without = /$^/) {
  const logger = recordingLogger();
  const pay = (_: string, { metadata }: Call) => metadata.tenant_id ?? "dropped";
  const { server, address } = await serveTill({ pay }, { logger }, "http://127.0.0.1:0/rpc");
  const sockets = await server.listen("ws://127.0.0.1:0/socket");
  const host = `127.0.0.1:${await freePort()}`;
  const site = recipe
    .replace("listen 80", `listen ${host}`)
    .replace("127.0.0.1:8080", new URL(address).host)
    .replace("127.0.0.1:8081", new URL(sockets).host)
    .split("\n")
    .filter((line) => !without.test(line));
  await startNginx(site.join("\n"));
  await eventually(() => fetch(`http://${host}/rpc`));
  const warnings = () => logger.of("warn").map(({ message }) => message);
  return { host, warnings };
}

/** Opens a WebSocket as a page of the same site would, and gives the HTTP status. */
function upgradeAsPage(host: string): Promise<number> {
  const page = new WebSocket(`ws://${host}/socket`, { origin: `http://${host}` });
  onTestFinished(() => page.on("error", () => {}).terminate());
  return new Promise((resolve) => {
    page.on("open", () => resolve(101)).on("unexpected-response", (_request, { statusCode }) => resolve(statusCode));
  });
}

test("the manual's recipe carries metadata, large calls and a page's WebSocket", async () => {
  const { host, warnings } = await behindNginx();
  const { till } = await connectTill(`http://${host}/rpc`);
  expect(await till.pay("x".repeat(3 * 2 ** 20), { metadata: { tenant_id: "north" } })).toBe("north");
  expect(await upgradeAsPage(host)).toBe(101);
  expect(await (await connectTill(`ws://${host}/socket`)).till.count(["a", "b"])).toBe("a b");
  expect(warnings()).toEqual([]);
});

test("a client names the setting that drops its metadata, once", async () => {
  const { host } = await behindNginx(/underscores_in_headers/);
  const logger = recordingLogger();
  const { till } = await connectTill(`http://${host}/rpc`, { logger });
  const pay = () => till.pay("", { metadata: { tenant_id: "north" } });
  expect([await pay(), await pay()]).toEqual(["dropped", "dropped"]);
  expect(logger.of("warn").map(({ message }) => message)).toEqual([
    expect.stringMatching(/tenant_id.*underscores_in_headers/),
  ]);
});

test.each([
  [/Host/, 403, /proxy pass Host/],
  [/Upgrade|Connection|proxy_http_version/, 426, /proxy pass Upgrade and Connection/],
])("without the lines %s a page gets %i, and the server's log names the cause", async (without, status, cause) => {
  const { host, warnings } = await behindNginx(without);
  expect([await upgradeAsPage(host), warnings()]).toEqual([status, [expect.stringMatching(cause)]]);
});
