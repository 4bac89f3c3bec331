// The commonest mistake: the two ends name different wires, or one names none.
import { expect, test } from "vitest";
import { connectProbe, rawServer } from "../../support/grpc.js";
import { failureOf, recordingLogger, testServer } from "../../support/peers.js";

const HINT = "that both ends have the same wire";

test.each([
  ["jsonrpc", "connect", "ProtocolMismatch"],
  ["jsonrpc", "grpc", "ProtocolMismatch"],
  ["connect", "jsonrpc", "UnknownMethod"],
  ["connect", "grpc", "ProtocolMismatch"],
  ["grpc", "connect", "ProtocolMismatch"],
])("a %s client of a %s server gets %s, and is told to check the wire", async (wire, served, name) => {
  const { client } = await connectProbe(await testServer().listen("http://127.0.0.1:0", { wire: served }), { wire });
  expect(await failureOf(client.echo(""))).toMatchObject({ name, message: expect.stringContaining(HINT) });
});

test("so is a client that names no wire, of a server that has only HTTP/2", async () => {
  const { client } = await connectProbe((await rawServer(() => {})).address, { wire: undefined });
  expect((await failureOf(client.echo(""))).message).toContain(HINT);
});

test("the preflight of a page that is not listed is logged", async () => {
  const logger = recordingLogger();
  const server = testServer({ logger });
  const address = await server.listen("http://127.0.0.1:0", { origins: ["https://a.example"] });
  for (const origin of ["https://a.example", "https://b.example"])
    await fetch(address, { method: "OPTIONS", headers: { origin } });
  const lines = [...logger.of("warn"), ...logger.of("error")].map(({ fields, message }) => [fields.origin, message]);
  expect(lines).toEqual([["https://b.example", "A page was refused because the option origins does not list it"]]);
});
