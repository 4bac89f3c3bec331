import { forward, RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { generate } from "../../support/generate.js";
import { aborted, collect, failureOf, recordingLogger, testServer } from "../../support/peers.js";
import { connectTill, Empty, eventually, gate, serveTill, Till } from "../../support/till.js";

const at = (wire) => `${["grpc", "connect", "jsonrpc"].includes(wire) ? "http" : "tcp"}://127.0.0.1:0`;

async function through(front, back, handlers = {}, options = {}) {
  const behind = await serveTill(handlers, {}, at(back), { wire: back });
  const { connection } = await connectTill(behind.address, { wire: back, retry: false });
  const logger = recordingLogger();
  const server = testServer({ logger });
  server.add(
    Till,
    forward(Till, async () => connection, options),
  );
  const { till } = await connectTill(await server.listen(at(front), { wire: front }), { wire: front, retry: false });
  return { ...behind, till, logger };
}

const streaming = ["petrel", "grpc", "connect", "gotalk"];
describe.each(streaming.flatMap((front) => streaming.map((back) => [front, back])))("from %s to %s", (front, back) => {
  test("every shape of call, and a declared status, passes", async () => {
    const { till, ran, logger } = await through(front, back, { pay: () => Promise.reject(new Empty()) });
    expect([await till.quote({ cents: 5 }), await till.count(["a", "b"])]).toEqual([{ cents: 5 }, "a b"]);
    expect([await collect(till.list("a b")), await collect(till.talk(["c"]))]).toEqual([["a", "b"], ["c"]]);
    expect(await failureOf(till.pay(""))).toBeInstanceOf(Empty);
    await till.ring("bell");
    await eventually(() => expect(ran).toContain("ring bell"));
    expect(logger.of("error")).toEqual([]);
  });

  test("leaving a stream stops the handler behind", async () => {
    const stopped = gate();
    async function* list(text, { signal }) {
      yield text;
      await aborted(signal).then(stopped.open);
    }
    const { till, logger } = await through(front, back, { list });
    for await (const _ of till.list("a")) break;
    await stopped.opened;
    expect(logger.of("error")).toEqual([]);
  });
});

describe.each([
  ["jsonrpc", "grpc"],
  ["connect", "petrel"],
  ["petrel", "jsonrpc"],
])("from %s to %s", (front, back) => {
  test("the deadline passes, and its end is nobody's failure", async () => {
    const deadlines = [];
    const pay = (_text, { deadline, signal }) => aborted(signal, deadlines.push(deadline - Date.now())).then(String);
    const { till, logger } = await through(front, back, { pay });
    await till.look("warm");
    expect((await failureOf(till.pay("", { timeoutMs: 500 }))).name).toBe("DeadlineExceeded");
    expect([deadlines.map((leftMs) => leftMs <= 505), logger.of("error")]).toEqual([[true], []]);
  });

  test("only the metadata that is named passes, either way", async () => {
    const pay = (_text, call) => {
      call.sendMetadata({ open: "back", secret: "back" });
      return `${call.metadata.open} ${call.metadata.secret}`;
    };
    for (const [options, there, back_] of [
      [{}, "undefined undefined", undefined],
      [{ metadata: ["Open"] }, "1 undefined", "back"],
    ]) {
      const { till } = await through(front, back, { pay }, options);
      const seen = {};
      const answer = await till.pay("", {
        metadata: { open: "1", secret: "2" },
        onMetadata: (one) => Object.assign(seen, one),
      });
      expect([answer, seen.open, seen.secret]).toEqual([there, back_, undefined]);
    }
  });
});

test("refusals pass, a peer that cannot be reached is Busy, and one that is lost in a call is not", async () => {
  const { till, server, cut, ran } = await through("petrel", "petrel", {
    pay: (name) => (name === "lost" ? new Promise(() => {}) : Promise.reject(new RpcError(Status[name], "Why"))),
  });
  for (const name of ["Unauthenticated", "Denied", "Invalid", "Busy"]) {
    expect(await failureOf(till.pay(name))).toMatchObject({ name, message: "Why" });
  }
  const lost = failureOf(till.pay("lost"));
  await eventually(() => expect(ran).toContain("pay lost"));
  await cut();
  expect((await lost).name).toBe("HandlerFailed");
  await server.close();
  expect(await failureOf(till.pay("a"))).toMatchObject({ name: "Busy", message: "The service cannot be reached" });
});

test("an invalid response is not blamed on the caller, and wrong arguments are named", async () => {
  const strict = await generate("service Till { rpc pay(Short): Short }\ntype Short = string @max(1)");
  const { connection } = await connectTill((await serveTill({ pay: () => "too long" })).server);
  const server = testServer();
  server.add(strict.Till, forward(strict.Till, connection));
  expect((await failureOf((await connectTill(server)).till.pay("a"))).name).toBe("HandlerFailed");
  expect(() => forward(Till, "tcp://127.0.0.1:1")).toThrow("a connection or a function");
  expect(() => forward(Till, connection, { metadata: "a" })).toThrow("a list of names");
});
