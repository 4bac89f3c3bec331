// What only a real browser can show: whose cookies travel, and what a page loads.
import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Shop } from "../../generated/race.js";
import { bundlePage, raceClient } from "../support/bundle.js";
import { launchChromium } from "../support/chromium.js";
import { testServer } from "../support/peers.js";

let browser: Browser;
let chunks: Awaited<ReturnType<typeof bundlePage>>;
beforeAll(async () => {
  browser = await launchChromium();
  chunks = await bundlePage(`import { connect } from "petrel-rpc";
    import { ShopClient } from "../../generated/race.js";
    globalThis.open = async (address, options) => new ShopClient(await connect(address, options));`);
});
afterAll(() => browser?.close());

const order = { id: "", customer: "", priority: 0, gift: false, lines: [], tags: [], note: "" };
const wire = ["jsonrpc", "connect", "grpc-web"];

/** Serves a page, and at `/rpc` handlers that answer with the caller's cookie. Each port is an origin of its own. */
async function openOrigin(options = {}, files = chunks) {
  const calls = [];
  const loaded = [];
  const server = testServer();
  const echo = (_order, call) => {
    calls.push(call.name);
    call.sendMetadata({ "set-cookie": "seen=1; Path=/", "x-note": "shown" });
    return {
      ...order,
      customer: call.metadata.cookie ?? call.connection.state.cookie ?? "nobody",
      note: call.metadata.token ?? "",
    };
  };
  server.add(Shop, { echo, big: (blob) => blob, feed: (_count, call) => [echo(order, call)] });
  const [http, upgrade] = await Promise.all([server.httpHandler({ wire, ...options }), server.upgradeHandler(options)]);
  const site = createServer((request, response) => {
    if (request.url.startsWith("/rpc")) return http(request, response);
    const chunk = files.find(({ fileName }) => request.url === `/${fileName}`);
    if (chunk) loaded.push(gzipSync(chunk.code).length);
    const page = `<script type="module" src="/${files[0].fileName}"></script>`;
    response.setHeader("content-type", chunk ? "text/javascript" : "text/html").end(chunk?.code ?? page);
  });
  site.on("upgrade", (request, ...rest) => upgrade(request, ...rest, { cookie: request.headers.cookie }));
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${site.address().port}`, calls, loaded };
}

async function visit(url: string) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.context().addCookies([{ name: "user", value: "north", url: new URL(url).origin }]);
  await page.goto(url);
  const call = (address, options) =>
    page.evaluate(
      async ([address, options, order]) => {
        let shown: string;
        try {
          const shop = await open(address, options);
          const { customer, note } = await shop.echo(order, {
            onMetadata: (metadata) => (shown ??= metadata["x-note"]),
          });
          return [customer, shown, note].join(" ").trim();
        } catch (error) {
          return error.name;
        }
      },
      [address, options, order],
    );
  return { page, call };
}

test("a page calls its own origin by a relative address, with its cookies, on each wire", async () => {
  const { origin } = await openOrigin({ credentials: true });
  for (const [address, options] of [
    ["/rpc", {}],
    ["../rpc", { wire: "connect", lazy: true }],
    ["/rpc", { wire: "petrel" }],
  ]) {
    const { call } = await visit(`${origin}/deep/page`);
    expect(await call(address, options)).toBe("user=north shown");
    const withToken = await call(address, { ...options, headers: { token: "t" }, credentials: "omit" });
    expect(withToken).toBe(options.wire === "petrel" ? "TypeError" : "nobody shown t");
  }
});

test.each(["jsonrpc", "connect"])("cookies cross to another origin on %s only where both ends ask", async (wire) => {
  const app = await openOrigin();
  const { call } = await visit(app.origin);
  const sharing = await openOrigin({ origins: [app.origin], credentials: true });
  expect(await call(`${sharing.origin}/rpc`, { wire })).toBe("nobody shown");
  expect(await call(`${sharing.origin}/rpc`, { wire, credentials: "include" })).toBe("user=north shown");
  expect(await call(`${sharing.origin}/rpc`, { wire, credentials: "include" })).toBe("user=north; seen=1 shown");
  for (const origins of [[app.origin], ["*"]]) {
    const api = await openOrigin({ origins });
    expect([await call(`${api.origin}/rpc`, { wire, credentials: "include" }), api.calls]).toEqual(["ReadFailed", []]);
  }
});

test.each([{}, { origins: ["https://app.example.com"], credentials: true }])(
  "a page that is not listed makes no call, by any wire or content type, with %j",
  async (options) => {
    const api = await openOrigin(options);
    const { page, call } = await visit((await openOrigin()).origin);
    const rpc = `${api.origin}/rpc`;
    for (const wire of ["jsonrpc", "connect"])
      expect(await call(rpc, { wire, credentials: "include" })).toBe("ReadFailed");
    for (const wire of ["petrel", "jsonrpc"])
      expect(await call(rpc.replace("http", "ws"), { wire })).toBe("Unavailable");
    const sent = await page.evaluate(
      async ([rpc, order]) => {
        const attempts = [
          [rpc, JSON.stringify({ jsonrpc: "2.0", id: 1, method: "Shop.echo", params: order })],
          ...["", "{}", "\0\0\0\0\0", "AAAAAAA="].map((body) => [`${rpc}/race.Shop/Echo`, body]),
        ];
        const ours = ["json", "proto", "connect+proto", "grpc-web", "grpc-web-text"].map(
          (type) => `application/${type}`,
        );
        const types = [
          "",
          "text/plain",
          "multipart/form-data",
          ...ours.flatMap((type) => [type, `text/plain;${type}`, `${type},text/plain`]),
        ];
        const requests = attempts.flatMap(([url, text]) =>
          types.flatMap((type) =>
            ["cors", "no-cors"].map((mode) =>
              fetch(url, { method: "POST", mode, credentials: "include", body: new Blob([text], { type }) }),
            ),
          ),
        );
        return (await Promise.allSettled(requests)).filter(({ status }) => status === "fulfilled").length;
      },
      [rpc, order],
    );
    expect([sent > 0, api.calls]).toEqual([true, []]);
  },
);

test.each([
  ["petrel", 24_000],
  // The core and Petrel are in a page's first chunk whichever wire it uses.
  ["connect", 34_000],
])("a page that calls and streams on %s loads no more than %i bytes, gzipped", async (wire, most) => {
  const files = await bundlePage(`${raceClient("/rpc", { wire })}\nglobalThis.shop = shop;`);
  const { origin, loaded } = await openOrigin({}, files);
  const { page } = await visit(origin);
  const got = await page.evaluate(
    async (order) => [await (await shop).echo(order), ...(await Array.fromAsync((await shop).feed({ n: 1 })))],
    order,
  );
  expect(got).toHaveLength(2);
  expect(loaded.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(most);
});
