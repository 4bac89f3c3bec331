import { expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { failureOf, testConnect, testServer } from "../../support/peers.js";

const { Order, Tree, Shop, ShopClient } = await generate(`
  type Tag = string @max(2)
  message Line { quantity: uint32 = 1 @min(1) @json("qty"), sku: string = 2 }
  message Order {
    id: string = 1 @format("uuid")
    lines: Line[] = 2
    tags: Tag[] = 3 @max(1)
    counts: map<int32, bool> = 4
  }
  message Tree { left?: Tree = 1, right?: Tree = 2 }
  service Shop { rpc place(Order) }`);

const bad = { id: "x", lines: [{ quantity: 0 }, 5], tags: ["abc", "a"], counts: { a: true, 1: 1 } };
const issues = [
  ["id", "must be a UUID"],
  ["lines[0].quantity", "must be at least 1"],
  ["lines[0].sku", "is required"],
  ["lines[1]", "must be an object"],
  ["tags[0]", "must have at most 2 characters"],
  ["tags", "must have at most 1 item"],
  ['counts["1"]', "must be true or false"],
  ["counts.a", "must have a decimal integer as its key"],
].map(([path, message]) => ({ path, message }));
const inJson = issues.map(({ path, message }) => ({ path: path.replace("quantity", "qty"), message }));
const badJson = { ...bad, lines: [{ qty: 0 }, 5] };

const thrownBy = (run: () => unknown) => failureOf(Promise.resolve().then(run));

test("Invalid lists every issue, and its message is the first", async () => {
  const message = "id: must be a UUID";
  expect(await thrownBy(() => Order.encode(bad))).toMatchObject({ message, issues });
  expect(await thrownBy(() => Order.toJson(bad))).toMatchObject({ message, issues });
  expect(await thrownBy(() => Order.fromJson(badJson))).toMatchObject({ message, issues: inJson });
});

test("Standard Schema gives every issue, with its path as a list", () => {
  const found = Order["~standard"].validate(bad).issues;
  expect(found.map(({ message }) => message)).toEqual(issues.map(({ message }) => message));
  expect(found[2]).toEqual({ path: ["lines", 0, "sku"], message: "is required" });
});

test.each(["binary", "json"])("a caller in %s gets every issue", async (codec) => {
  const client = new ShopClient(await testConnect(testServer(), { codec }));
  expect((await failureOf(client.place(bad))).issues).toEqual(issues);
});

test("a server that reads JSON answers with every issue", async () => {
  const server = testServer();
  server.add(Shop, { place() {} });
  const connection = await testConnect(server, { codec: "json" });
  const { payload } = await connection.dispatch("Shop.place", JSON.stringify(badJson));
  expect(JSON.parse(Buffer.from(payload).toString()).issues).toEqual(inJson);
});

test("checking stops at 100 issues", async () => {
  let reads = 0;
  const line = {
    get quantity() {
      return reads++ && 0;
    },
  };
  const error = await thrownBy(() => Order.toJson({ id: "x", lines: Array(100_000).fill(line) }));
  expect([error.issues.length, error.issues.at(-1).path, reads]).toEqual([100, "lines[49].quantity", 50]);

  const tree = {};
  Object.assign(tree, { left: tree, right: tree });
  expect((await thrownBy(() => Tree.encode(tree))).issues).toHaveLength(100);
});

test("a getter that throws after an issue does not replace it", async () => {
  const value = {
    id: "x",
    get lines() {
      throw new Error("late");
    },
  };
  expect((await thrownBy(() => Order.toJson(value))).issues).toEqual(issues.slice(0, 1));
});
