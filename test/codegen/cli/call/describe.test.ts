import { RpcError, Status } from "petrel-rpc";
import { expect, test } from "vitest";
import { runCli } from "../../../support/cli.js";
import { openRpcProblems } from "../../../support/openrpc.js";
import { frame, rawServer } from "../../../support/plain-peer.js";
import { shop } from "./support.js";

test("shows the server's methods, statuses and types", async () => {
  const { code, stdout } = await (await shop()).describe();
  const [title, facts, ...rest] = stdout.split("\n");
  expect([code, title]).toEqual([0, expect.stringMatching(/^Shop API, version \w{12}$/)]);
  expect(facts).toMatch(/^up \d+ s, 1 connection, payloads to 4194304 bytes$/);
  expect(rest.join("\n")).toMatchInlineSnapshot(`
    "
    /// Orders goods.
    rpc Shop.place(Line): Line throws OutOfStock, Closed
    rpc Shop.shout(string): string throws NoMatches @idempotent
    rpc Shop.reverse(string(base64)): string(base64)
    rpc Shop.later(timestamp): timestamp
    rpc Shop.owner(Id): Size
    rpc Shop.ping()
    rpc Shop.count(integer): stream integer throws Closed
    rpc Shop.sum(stream integer): integer
    rpc Shop.chat(stream string): stream string
    notify Shop.viewed(Line)
    rpc echo (untyped)

    status OutOfStock = 4001: OutOfStock
    status Closed = 4002
    status NoMatches = 9101: string

    /// One kind of goods.
    message Line {
      quantity: integer
      id?: int64
      tags?: map<Size[]>
      card?: string
      token?: string(base64)
      // one of card, token
    }

    type int64 = string | integer

    type Size = "small" | "large"

    message OutOfStock {
      left: integer
    }

    type timestamp = string(date-time)

    type Id = uuid

    type uuid = string(uuid)
    "
  `);
});

test("--json prints the OpenRPC document", async () => {
  const document = JSON.parse((await (await shop()).describe("--json")).stdout);
  expect(openRpcProblems(document)).toEqual([]);
  expect(document.methods[1]["x-raw"]).toEqual({ request: "string", result: "string", 9101: "string" });
});

test("says when reflection is off, or refused", async () => {
  expect(await (await shop({})).describe()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("reflection: true"),
  });
  const guard = (call, next) => (call.metadata.role ? next() : Promise.reject(new RpcError(Status.Denied)));
  const { describe } = await shop({ reflection: true, interceptors: [guard] });
  expect(await describe()).toMatchObject({ code: 1, stderr: expect.stringContaining("Denied (65403)") });
  expect((await describe("-H", "role=admin")).code).toBe(0);
});

test("reads another tool's document, however odd, and passes on nothing that steers the terminal", async () => {
  const other = await rawServer();
  const result = runCli(".", "describe", other.address);
  const peer = await other.greet();
  const add = { name: "add\u001B[2J", params: [{ name: "a", schema: { type: "number" } }], result: { schema: true } };
  const document = { info: { title: "Sums", version: "1" }, methods: [add, null], components: { schemas: { A: 1 } } };
  peer.write(frame(200, (await peer.frame()).seq, "rpc.discover", JSON.stringify(document)));
  expect(await result).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("rpc add\uFFFD[2J(a: number): json\n"),
  });
});
