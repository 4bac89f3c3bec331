import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { awkward, denseSchema, exported, shop } from "../codegen/export/support.js";
import { launchChromium } from "../support/chromium.js";
import { tempProject } from "../support/cli.js";
import { generate } from "../support/generate.js";
import { testServer } from "../support/peers.js";
import { output } from "../support/programs.js";

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Opens a schema's reference from disk. The test fails if the page asks for anything else, or reports an error. */
async function open(files, hash = "", options = {}) {
  const url = pathToFileURL(join(tempProject(exported(files, "docs")), "index.html")).href;
  const page = await browser.newPage({ offline: true, ...options });
  const trouble = [];
  page.on("request", (request) => request.url().startsWith(url) || trouble.push(request.url()));
  page.on("console", (message) => trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  onTestFinished(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
  await page.goto(url + hash);
  return page;
}

const expectPage = (page, title) =>
  expect.poll(() => page.locator("h1:visible").allTextContents(), { timeout: 20_000 }).toEqual([title]);

async function search(page, text) {
  await page.getByLabel("Search").fill(text);
  return page.locator("[role=option]:visible b").allTextContents();
}

describe("the HTML reference in Chromium", () => {
  it("has a curl line for each unary method, which a server takes as it stands", async () => {
    const schema = `
      message Order { note: string = 1 @pattern("^it's [$]\\\\(x\\\\) \`y\`$"), id: int64 = 2 }
      union Event @tag("type") { placed: Order = 1 }
      service S {
        rpc a(Order), rpc b(string) @name("b's"), rpc c(), rpc d(Event), rpc e(int[]), rpc f(map<string, int>) @bareParams
        rpc g(): stream int
      }`;
    const ran = [];
    const server = testServer();
    server.add(
      (await generate(schema)).S,
      Object.fromEntries([..."abcdefg"].map((name) => [name, () => void ran.push(name)])),
    );
    const env = { PATH: process.env.PATH, RPC_URL: await server.listen("http://127.0.0.1:0") };
    for (const line of await (await open(schema, "#S")).locator(".command").allTextContents()) {
      expect(JSON.parse(await output("sh", ["-c", line], { env })), line).toEqual({
        jsonrpc: "2.0",
        id: 1,
        result: null,
      });
    }
    expect(ran.join("")).toBe("abcdef");
  });

  it("finds names, members, JSON names, status numbers and words of the docs", async () => {
    const page = await open(shop);
    expect((await search(page, "ORDER"))[0]).toBe("Order");
    expect((await search(page, "shop pla"))[0]).toBe("Shop.place");
    expect(await search(page, "created_at")).toEqual(["Order.createdAt"]);
    expect(await search(page, "4001")).toEqual(["OutOfStock"]);
    expect(await search(page, "carrier")).toEqual(["State.shipped"]);
    expect(await search(page, "(zebra")).toEqual([]);
    expect(await page.getByRole("status").textContent()).toBe("Nothing matches.");
  });

  it("is driven by the keyboard alone", async () => {
    const page = await open(shop);
    await page.keyboard.press("/");
    await page.keyboard.type("sku");
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await expectPage(page, "Line");
    expect(new URL(page.url()).hash).toBe("#Line.sku");
  });

  it("follows links between methods, statuses and types, and goes back", async () => {
    const page = await open(shop, "#Shop.place");
    await page.locator('[id="Shop.place"]').getByRole("link", { name: "OutOfStock" }).click();
    await expectPage(page, "OutOfStock");
    await page.getByRole("main").getByRole("link", { name: "Sku", exact: true }).click();
    await expectPage(page, "Sku");
    expect(await page.locator(".rules:visible li").allTextContents()).toEqual([
      "at most 32 characters",
      "matches ^[A-Z0-9-]+$",
    ]);
    await page.goBack();
    await expectPage(page, "OutOfStock");
  });

  it("shows schema text as text", async () => {
    const page = await open(awkward, "#Text");
    expect(await page.locator("#Text .doc").textContent()).toContain(
      '</script><script>document.title = "ran"</script> <img src="x.png">',
    );
    expect(await search(page, "<img")).toEqual(["Text"]);
    expect(await page.locator("body :is(script, img), main i").count()).toBe(0);
    await search(page, "größe");
    await page.getByRole("option").first().click();
    await expectPage(page, "Fields");
  });

  it("fits a phone, with the contents behind a button", async () => {
    const page = await open(shop, "", { viewport: { width: 340, height: 700 } });
    expect(await page.getByRole("navigation").isVisible()).toBe(false);
    for (const name of ["Shop", "Order"]) {
      await page.getByRole("button", { name: "Contents" }).click();
      await page.locator(`nav a[href="#${name}"]`).click();
      await expectPage(page, name);
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(340);
    }
  });

  it("shows every page when scripts are off", async () => {
    const page = await open(shop, "", { javaScriptEnabled: false });
    expect(await page.locator("h1:visible").count()).toBe(15);
  });

  it("lays out one page and a short list of matches, among 2,000 types", async () => {
    const page = await open(denseSchema(2000));
    expect(await search(page, "m1")).toHaveLength(50);
    expect(await search(page, "own1999")).toEqual(["M1999.own1999"]);
    await page.keyboard.press("Enter");
    await expectPage(page, "M1999");
  });
});
