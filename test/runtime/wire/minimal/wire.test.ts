import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { Status } from "petrel-rpc";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { wires } from "../../../../runtime/wire/node-registry.js";
import { countersOf, NOTHING_HELD } from "../../../support/internals.js";
import { aborted, collect, failureOf } from "../../../support/peers.js";
import {
  connectTill,
  Empty,
  eventually,
  gate,
  quickRetries,
  serveTill,
  Till,
  TillClient,
  tillHandlers,
  tillOnWire,
} from "../../../support/till.js";

// The line that a real wire has in the registry. Test files share their modules, so it is taken out again.
beforeAll(() => void Object.assign(wires, { minimal: async () => (await import("./wire.js")).minimal }));
afterAll(() => void Reflect.deleteProperty(wires, "minimal"));

const wire = "minimal" as never;

describe.each(["tcp://127.0.0.1:0", "ws://127.0.0.1:0"])("a wire of one file, at %s,", (at) => {
  const open = (handlers = {}, serverOptions = {}, options = {}) =>
    tillOnWire({ title: "minimal", at, wire }, handlers, serverOptions, options);

  test("carries replies, and leaves every counter at zero", async () => {
    const { till, connection, server } = await open();
    const large = "é".repeat(1_500_000);
    const replies = await Promise.all([till.pay("a\nb"), till.pay(large), till.pay(large), till.quote({ cents: 5 })]);
    expect(replies).toEqual(["a\nb", large, large, { cents: 5 }]);
    await connection.close();
    await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  });

  test("carries calls from the server", async () => {
    const { connection } = await open({ pay: (text, call) => new TillClient(call.connection).look(text) });
    connection.add(Till, tillHandlers({ look: (text) => `seen ${text}` }));
    expect(await new TillClient(connection).pay("a")).toBe("seen a");
  });

  test("carries a declared status and system errors", async () => {
    const { till, connection } = await open({
      pay: () => Promise.reject(new Empty()),
      look: () => Promise.reject(new Error("private")),
    });
    expect(await failureOf(till.pay("a"))).toBeInstanceOf(Empty);
    expect(await failureOf(till.look("a"))).toMatchObject({
      name: "HandlerFailed",
      message: expect.not.stringContaining("private"),
    });
    expect((await connection.dispatch("missing")).status).toBe(Status.UnknownMethod);
  });

  test("ends a call at both ends on its deadline or a cancel", async () => {
    const reasons: string[] = [];
    const { till, ran, server } = await open({
      pay: async (_, call) => String(reasons.push((await aborted(call.signal)).name)),
    });
    const controller = new AbortController();
    const cancelled = failureOf(till.pay("a", { signal: controller.signal }));
    await eventually(() => expect(ran).toEqual(["pay a"]));
    controller.abort();
    expect((await cancelled).name).toBe("Cancelled");
    await eventually(() => expect(reasons).toEqual(["Cancelled"]));
    expect((await failureOf(till.pay("b", { timeoutMs: 50 }))).name).toBe("DeadlineExceeded");
    await eventually(() => expect([ran.length, reasons.length]).toEqual([2, 2]));
    await eventually(() => expect(countersOf(server)).toMatchObject({ calls: 0, bytes: 0 }));
  });

  test("has the core refuse what it cannot carry", async () => {
    const { till, ran } = await open();
    const calls = [collect(till.list("a b")), till.ring("a"), till.pay("a", { metadata: { key: "value" } })];
    for (const failure of await Promise.all(calls.map(failureOf))) {
      expect(failure).toMatchObject({ name: "Unsupported", message: expect.stringContaining("minimal") });
    }
    expect(ran).toEqual([]);
  });

  test("has the core shed a call, and send it again", async () => {
    const { open: letGo, opened } = gate();
    const { till, ran, another } = await open({ pay: () => opened.then(() => "paid") }, { maxTotalCalls: 1 });
    const running = till.pay("a");
    await eventually(() => expect(ran).toEqual(["pay a"]));
    const refused = await failureOf((await another({ retry: false })).till.look("b"));
    expect(refused).toMatchObject({ name: "Busy", retryAfterMs: 100 });
    const retried = (await another({ retry: { ...quickRetries, maxAttempts: 100 } })).till.look("c");
    setTimeout(letGo, 50);
    expect([await running, await retried, ran]).toEqual(["paid", "c", ["pay a", "look c"]]);
  });

  test("refuses a call past maxHeldBytes", async () => {
    const { open: letGo, opened } = gate();
    const { till } = await open({ pay: () => opened.then(() => "paid") }, { maxHeldBytes: 2000 }, { retry: false });
    const running = till.pay("x".repeat(2000));
    expect((await failureOf(till.look("a"))).name).toBe("Busy");
    letGo();
    expect([await running, await till.look("a")]).toEqual(["paid", "a"]);
  });

  test("delivers the reply in progress when its server closes", async () => {
    const { open: letGo, opened } = gate();
    const { till, ran, server } = await open({ pay: () => opened.then(() => "paid") });
    const running = till.pay("a");
    await eventually(() => expect(ran).toEqual(["pay a"]));
    const closed = server.close();
    letGo();
    expect(await running).toBe("paid");
    await closed;
    expect(countersOf(server)).toEqual(NOTHING_HELD);
  });
});

test("a frame over maxPayload ends its link before its bytes have come, and no other", async () => {
  const { address, server } = await serveTill({}, { maxPayload: 2000 }, undefined, { wire });
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1").resume();
  socket.write(Uint8Array.of(0, 0, 0x07, 0xd1));
  await once(socket, "close");
  await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  const { till } = await connectTill(address, { wire });
  expect((await failureOf(till.pay("x".repeat(2001)))).name).toBe("ReadFailed");
  expect(await till.pay("a")).toBe("a");
});

test("a peer that half-closes during onConnect gets its reply, and then its link ends", async () => {
  const { address, server } = await serveTill({}, { onConnect: () => sleep(50) }, undefined, { wire });
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1");
  const frame = Buffer.from(`${JSON.stringify({ type: "call", id: 1, name: Till.methods.pay.name })}\nhello`);
  const answer = text(socket.end(Buffer.concat([Uint8Array.of(0, 0, 0, frame.length), frame])));
  await eventually(() => expect(socket.destroyed).toBe(true));
  expect(await answer).toMatch(/"status":200}\nhello$/);
  await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
});
