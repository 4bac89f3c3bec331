import { once } from "node:events";
import { createServer } from "node:http";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { addRoom } from "../../examples/chat/room.js";
import { createSite } from "../../examples/chat/site.js";
import { Shop } from "../../generated/race.js";
import { bundlePage, raceClient } from "../support/bundle.js";
import { launchChromium } from "../support/chromium.js";
import { recordingLogger, testServer } from "../support/peers.js";

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function openSite() {
  const server = testServer();
  addRoom(server);
  const site = await createSite(server);
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close());
  const errors = [];
  async function visit() {
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    page.on("pageerror", (error) => errors.push(error));
    const response = await page.goto(`http://127.0.0.1:${site.address().port}/`);
    // No `unsafe-eval`, and no inline scripts.
    expect(response.headers()["content-security-policy"]).toBe("default-src 'self'");
    return page;
  }
  return { errors, visit };
}

async function submit(page, label, text) {
  await page.getByLabel(label).fill(text);
  await page.keyboard.press("Enter");
}

const remarks = (page) => expect.poll(() => page.getByRole("listitem").allTextContents(), { timeout: 20_000 });

test("the chat page makes calls, meets a typed status, reads a stream and is called back", async () => {
  const { errors, visit } = await openSite();
  const north = await visit();
  await submit(north, "Nickname", "north");
  await submit(north, "Message", "<b>héllo</b>");
  await remarks(north).toEqual(["north <b>héllo</b>"]);

  const south = await visit();
  await submit(south, "Nickname", "north");
  await south.getByText("Somebody has that name already.").waitFor();
  await submit(south, "Nickname", "south");
  await remarks(south).toEqual(["north <b>héllo</b>"]);

  await submit(south, "Message", "hi");
  await remarks(north).toEqual(["north <b>héllo</b>", "south hi"]);
  expect(errors).toEqual([]);
});

/** An origin whose page can run `use(shop)` with a client of any address. */
async function openOrigin() {
  let chunks = [];
  const site = createServer((request, response) => {
    const chunk = chunks.find(({ fileName }) => request.url.endsWith(`/${fileName}`));
    response.setHeader("content-security-policy", "script-src 'self'");
    response.setHeader("content-type", chunk ? "text/javascript" : "text/html").end(chunk?.code);
  });
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close());
  const origin = `http://127.0.0.1:${site.address().port}`;
  async function run(address, use, options = {}) {
    chunks = await bundlePage(`import { batch } from "petrel-rpc";
      ${raceClient(address, options)}
      export default await (${use})(await shop, batch);`);
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(origin);
    return page.evaluate("import('/client.js').then((module) => module.default, (error) => error.message)");
  }
  return { origin, run };
}

test("a page sends and receives large messages, and streams past the window", async () => {
  const { origin, run } = await openOrigin();
  const server = testServer();
  server.add(Shop, {
    echo: (order) => order,
    big: (blob) => blob,
    *feed({ n }) {
      for (let priority = 0; priority < n; priority++) {
        yield { id: "世界", customer: "", priority, gift: false, lines: [], tags: [], note: "n".repeat(200) };
      }
    },
  });
  const result = await run(await server.listen("ws://127.0.0.1:0", { origins: [origin] }), async (shop) => {
    const data = Uint8Array.from({ length: 3_000_000 }, (_, at) => at % 251);
    const blobs = await Promise.all([1, 2, 3, 4].map(() => shop.big({ data })));
    let items = 0;
    for await (const order of shop.feed({ n: 5000 })) if (order.priority === items && order.id === "世界") items++;
    return { items, whole: blobs.map((blob) => data.every((byte, at) => blob.data[at] === byte)) };
  });
  expect(result).toEqual({ items: 5000, whole: [true, true, true, true] });
});

test("a page whose origin is not listed is refused", async () => {
  const { origin, run } = await openOrigin();
  const logger = recordingLogger();
  const address = await testServer({ logger }).listen("ws://127.0.0.1:0");

  expect(await run(address, () => "connected")).toMatch(/option origins lists this page/);
  expect(logger.of("warn").map(({ fields }) => fields.origin)).toEqual([origin]);
});

test.each([
  ["http", undefined],
  ["ws", "jsonrpc"],
  ["ws", "jsonrpc-lsp"],
])("a page speaks JSON-RPC over %s with the wire %s", async (scheme, wire) => {
  const { origin, run } = await openOrigin();
  const server = testServer({ maxPayload: 100_000 });
  server.add(Shop, { echo: (order) => order, big: (blob) => blob, feed: () => [] });
  const use = async (shop, batch) => {
    const blob = (length) => ({ data: new Uint8Array(length).fill(200) });
    const blobs = await Promise.all(batch(() => [shop.big(blob(1)), shop.big(blob(50_000))]));
    const refusal = await shop.big(blob(100_000)).catch((error) => error.name);
    return [...blobs.map(({ data }) => data.filter((byte) => byte === 200).length), refusal];
  };
  const address = await server.listen(`${scheme}://127.0.0.1:0`, { wire, origins: [origin] });
  expect(await run(address, use, { wire })).toEqual([1, 50_000, "TooLarge"]);

  const unlisted = await server.listen(`${scheme}://127.0.0.1:0`, { wire });
  expect(await run(unlisted, use, { wire })).toMatch(/Could not connect|request to .* failed/);
  expect(server.stats()["Shop.big"].calls).toBe(2);
});

test.each(["binary", "json"])("a page speaks Connect in %s to another origin, with streams", async (codec) => {
  const { origin, run } = await openOrigin();
  const server = testServer({ maxPayload: 100_000 });
  const order = { id: "世界", customer: "", priority: 0, gift: false, lines: [], tags: [], note: "n".repeat(200) };
  server.add(Shop, {
    echo: (_order, call) => call.sendMetadata({ cost: "1" }, { trailing: true }) ?? order,
    big: (blob) => blob,
    feed: ({ n }) => Array(n).fill(order),
  });
  const use = async (shop) => {
    let items = 0;
    let cost: string;
    let last: object;
    for await (last of shop.feed({ n: 3000 })) items++;
    const { id } = await shop.echo(last, { onMetadata: (metadata) => ({ cost } = metadata), timeoutMs: 20_000 });
    return [items, id, cost, await shop.big({ data: new Uint8Array(200_000) }).catch((error) => error.name)];
  };
  const address = await server.listen("http://127.0.0.1:0/rpc", { wire: "connect", origins: [origin] });
  expect(await run(address, use, { wire: "connect", codec })).toEqual([3000, "世界", "1", "TooLarge"]);
});
