import { createServer } from "node:http";
import express from "express";
import fastify from "fastify";
import { expect, test } from "vitest";
import { calcServer, connectCalc, listening, post, request } from "../../../support/jsonrpc.js";
import { failureOf } from "../../../support/peers.js";
import { eventually } from "../../../support/till.js";

const viaExpress =
  (...parsers) =>
  (handler) =>
    createServer(express().post("/api/rpc", ...parsers, handler));

const viaFastify = (prepare?) => async (handler) => {
  const app = fastify();
  prepare?.(app);
  app.post("/api/rpc", handler);
  await app.ready();
  return app.server;
};

const leaveUnread = (app) => app.addContentTypeParser("application/json", (_request, _body, done) => done(null));

test.each([
  ["node:http", (handler) => createServer(handler), true],
  ["Express", viaExpress(), true],
  ["Express behind express.json", viaExpress(express.json()), false],
  ["Express behind express.raw", viaExpress(express.raw({ type: "*/*" })), true],
  ["Express behind express.text", viaExpress(express.text({ type: "*/*" })), true],
  ["Express behind a parser of another type", viaExpress(express.urlencoded()), true],
  ["Fastify", viaFastify(), false],
  ["Fastify without its parser", viaFastify(leaveUnread), true],
])("mounted in %s", async (title, mount, seesText) => {
  const { server, seen } = calcServer({ maxPayload: 10_000 });
  const address = `${await listening(await mount(await server.httpHandler()))}/api/rpc`;
  // Fastify's own parser cannot read gzip.
  const { calc } = await connectCalc(address, title === "Fastify" ? {} : { compression: "deflate" });
  expect(await calc.echo("é".repeat(2000))).toBe("é".repeat(2000));
  expect((await failureOf(calc.fail("jam"))).name).toBe("Jammed");
  expect((await failureOf(calc.echo("x".repeat(20_000)))).name).toBe("TooLarge");
  expect((await post(address, request(1, "sum", []), { "content-type": "text/plain" })).status).toBe(415);
  if (seesText) {
    const answer = await post(address, '{"jsonrpc":"2.0","method":"sum","id":9007199254740993}');
    expect(await answer.text()).toContain("9007199254740993");
    expect((await (await post(address, "{")).json()).error.code).toBe(-32700);
  }

  const controller = new AbortController();
  const failure = failureOf(calc.hang({ signal: controller.signal }));
  await eventually(() => expect(seen).toEqual(["hanging"]));
  controller.abort();
  await failure;
  await eventually(() => expect(seen).toEqual(["hanging", "Cancelled"]));
});

test("what a framework knows of a request reaches the handler, and its headers reach the caller", async () => {
  const handler = await calcServer({}, { getData: (call) => call.connection.state.user }).server.httpHandler();
  const mount = viaFastify((app) => app.addHook("onRequest", async (_request, reply) => void reply.header("x-a", "b")));
  const address = await listening(await mount((incoming, reply) => handler(incoming, reply, { user: "ada" })));
  const response = await post(`${address}/api/rpc`, request(1, "get_data"));
  expect([(await response.json()).result, response.headers.get("x-a")]).toEqual(["ada", "b"]);
});
