// Long text and long bytes take shortcuts of their own, which must give what the plain way gives.
import { expect, test } from "vitest";
import { forSeeds } from "../../support/chance.js";
import { generate } from "../../support/generate.js";
import { failureOf, testConnect, testServer } from "../../support/peers.js";

const { Parcel, Post, PostClient } = await generate(`
  message Parcel { label: string = 1; byNumber: map<int32, bytes> = 2; parts: bytes[] = 3; extra?: json = 4 }
  service Post { rpc echo(Parcel): Parcel }`);

const long = "a".repeat(20_000);
const labels = ["", long, `${long}é`, `é${long}`, `${long}Ł`, `${long}😀`, '"\\ud8000"', "\\ud8000", "$&", "\ufeffa"];

async function serve() {
  const server = testServer();
  server.add(Post, { echo: (parcel) => parcel });
  return { server, address: await server.listen("http://127.0.0.1:0") };
}

const post = (address: string, body) =>
  fetch(address, { method: "POST", headers: { "content-type": "application/json" }, body });

test("JSON text is what JSON.stringify makes of the JSON form", async () => {
  const { server, address } = await serve();
  const clients = await Promise.all([
    testConnect(address),
    testConnect(server, { codec: "json" }),
    testConnect(server, { wire: "gotalk" }),
    testConnect(server),
  ]);
  await forSeeds(30, async (chance) => {
    const bytes = () => new Uint8Array(chance.bytes(chance.pick([0, 5, 12_285, 12_286, 20_000])));
    const label = chance.pick(labels);
    // An object lists such keys in another order than they were added in.
    const byNumber = { "-1": bytes(), 9: bytes(), 2: bytes() };
    const parcel = { label, byNumber, parts: [bytes(), bytes()], extra: { [label]: chance.pick(labels) } };
    const params = JSON.stringify(Parcel.toJson(parcel));
    const response = await post(address, `{"jsonrpc":"2.0","id":1,"method":"Post.echo","params":${params}}`);
    expect(await response.text()).toBe(`{"jsonrpc":"2.0","id":1,"result":${params}}`);
    for (const client of clients) {
      expect(JSON.stringify(Parcel.toJson(await new PostClient(client).echo(parcel)))).toBe(params);
    }
  });
});

test("a lone surrogate cannot pass for bytes, and bad UTF-8 at the end of long text is refused", async () => {
  const { address } = await serve();
  const client = new PostClient(await testConnect(address));
  const parts = [new Uint8Array(20_000)];
  for (const more of [{ label: "\ud8000" }, { label: `${long}\ud800` }, { label: "", extra: { "\ud8000": 1 } }]) {
    expect((await failureOf(client.echo({ parts, ...more }))).message).toMatch("must not hold a lone surrogate");
  }
  const body = Buffer.from(`{"jsonrpc":"2.0","id":1,"method":"Post.echo","params":{"label":"${long}\xe9"}}`, "latin1");
  expect((await (await post(address, body)).json()).error.code).toBe(-32700);
});
