import { once as event } from "node:events";
import { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { accountsOf, hasRoomForConnection, loadOf } from "../../support/internals.js";
import { post, rawClient, request } from "../../support/jsonrpc.js";
import { collect, failureOf } from "../../support/peers.js";
import {
  connectTill,
  Empty,
  eventually,
  gate,
  quickRetries,
  serveTill,
  Till,
  tillOnWire,
  wires,
} from "../../support/till.js";

const once = { retry: false } as const;
const patient = { retry: { ...quickRetries, maxAttempts: 100 } };
const busyAt = (limit: string) => ({ name: "Busy", message: expect.stringContaining(limit), retryAfterMs: 100 });

/** A `pay` that waits until the test lets it go. */
function heldPayments() {
  const { open, opened } = gate();
  return { open, pay: () => opened.then(() => "paid") };
}

describe.each(wires)("on the wire $title", (wire) => {
  test("maxTotalCalls counts all connections, and a shed call is retried without running twice", async () => {
    const { open, pay } = heldPayments();
    const { till, ran, another, server } = await tillOnWire(wire, { pay }, { maxTotalCalls: 2 });
    const running = [till.pay("a"), (await another()).till.pay("a")];
    await eventually(() => expect(ran).toHaveLength(2));
    expect(await failureOf((await another(once)).till.pay("shed"))).toMatchObject(busyAt("maxTotalCalls (2)"));
    const refusal = vi.spyOn(Object.getPrototypeOf(accountsOf(server)[0]), "admit");
    running.push((await another(patient)).till.pay("retried"));
    await eventually(() => expect(refusal).toHaveReturnedWith(expect.objectContaining({ name: "Busy" })));
    open();
    expect([await Promise.all(running), ran]).toEqual([
      ["paid", "paid", "paid"],
      ["pay a", "pay a", "pay retried"],
    ]);
  });

  test("maxTotalBytes sheds a request that would pass it, and has room again afterwards", async () => {
    const { open, pay } = heldPayments();
    const { till, ran, another, server } = await tillOnWire(wire, { pay }, { maxTotalBytes: 1_000_000 });
    const large = "x".repeat(600_000);
    const running = till.pay(large);
    await eventually(() => expect(ran).toHaveLength(1));
    const other = (await another(once)).till;
    expect(await failureOf(other.pay(large))).toMatchObject(busyAt("maxTotalBytes (1000000)"));
    expect(await (await another(once)).till.look("small")).toBe("small");
    open();
    await running;
    expect(await (await another(patient)).till.pay(large)).toBe("paid");
    await eventually(() => expect(loadOf(server)).toMatchObject({ calls: 0, bytes: 0 }));
  });
});

test("maxConnections turns a client away as Busy until another has left", async () => {
  const { address, server } = await serveTill({}, { maxConnections: 2 });
  const clients = [await connectTill(address), await connectTill(server)];
  for (let count = 0; count < 3; count++)
    expect(await failureOf(connectTill(address))).toMatchObject(busyAt("maxConnections (2)"));
  expect(await clients[1].till.pay("a")).toBe("a");
  await clients[0].connection.close();
  await eventually(() => expect(server.connections.size).toBe(1));
  expect(await (await connectTill(address)).till.pay("b")).toBe("b");
  expect((await failureOf(connectTill(address))).name).toBe("Busy");
});

test.each(wires.filter(({ wire }) => wire === "jsonrpc"))(
  "maxConnections sheds calls on the wire $title",
  async (wire) => {
    const { open, pay } = heldPayments();
    const { till, ran, another } = await tillOnWire(wire, { pay }, { maxConnections: 1 });
    const running = till.pay("a");
    await eventually(() => expect(ran).toHaveLength(1));
    // With no handshake, the refusal may come before the call is sent or after.
    const other = (await another({ retry: { ...quickRetries, maxAttempts: 2 } })).till;
    expect(await failureOf(other.pay("b"))).toMatchObject(busyAt("maxConnections (1)"));
    open();
    expect([await running, ran]).toEqual(["paid", ["pay a"]]);
  },
);

describe("a socket that says nothing", () => {
  const HEALTH_CHECK = "GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n";

  test.each(["http", "ws"])("counts towards maxConnections on a %s port, until it leaves", async (scheme) => {
    const { address, server } = await serveTill({}, { maxConnections: 1 }, `${scheme}://127.0.0.1:0`);
    const { socket } = await rawClient(address);
    await eventually(() => expect(hasRoomForConnection(server)).toBe(false));
    const pay = async () => (await connectTill(address, once)).till.pay("a");
    expect(await failureOf(pay())).toMatchObject(busyAt("maxConnections (1)"));
    socket.destroy();
    await eventually(() => expect(hasRoomForConnection(server)).toBe(true));
    expect(await pay()).toBe("a");
  });

  test("counts between HTTP requests too, and no socket past the limit is kept open", async () => {
    const { address } = await serveTill({}, { maxConnections: 1 }, "http://127.0.0.1:0");
    const peer = await rawClient(address);
    peer.socket.write(HEALTH_CHECK);
    expect(await peer.nextText()).toBe("HTTP/1.1 200 OK");
    const answers = [await post(address, "[]"), await fetch(`${address}/healthz`)];
    expect(answers.map(({ status, headers }) => `${status} ${headers.get("connection")}`)).toEqual([
      "429 close",
      "200 close",
    ]);
  });

  test.each([
    ["http://127.0.0.1:0", "jsonrpc", HEALTH_CHECK],
    ["tcp://127.0.0.1:0", "petrel-0.36", ""],
  ] as const)("gives way to a newcomer after connectTimeoutMs, on %s with %s", async (at, wire, greeting) => {
    const { address } = await serveTill({}, { maxConnections: 1, connectTimeoutMs: 250 }, at, { wire });
    const { socket } = await rawClient(address);
    const dropped = event(socket, "close");
    socket.write(greeting);
    await sleep(300);
    expect(socket.destroyed).toBe(false);
    await eventually(async () => expect(await (await connectTill(address, { wire })).till.look("a")).toBe("a"));
    await dropped;
  });
});

test("a flood of large calls holds no more than maxTotalBytes, and nothing once its clients have gone", async () => {
  const { open, pay } = heldPayments();
  const { address, server, ran } = await serveTill({ pay }, { maxTotalBytes: 2_000_000 });
  const clients = await Promise.all([0, 1, 2, 3].map(() => connectTill(address, once)));
  const failures: string[] = [];
  for (const { till } of clients) {
    for (let count = 0; count < 25; count++)
      till.pay("x".repeat(200_000)).catch((error: Error) => failures.push(error.name));
  }
  await eventually(() => expect(failures.length + ran.length).toBe(100));
  const load = loadOf(server);
  expect(new Set(failures)).toEqual(new Set(["Busy"]));
  expect(load?.bytes).toBeGreaterThan(0);
  expect(load?.bytes).toBeLessThanOrEqual(2_000_000);
  await Promise.all(clients.map(({ connection }) => connection.close({ graceMs: 0 })));
  open();
  await eventually(() => expect(load).toMatchObject({ calls: 0, bytes: 0 }));
});

test("a notification counts towards maxTotalBytes until it ends, even when its sender has gone", async () => {
  const { open, pay: ring } = heldPayments();
  const { address, server } = await serveTill({ ring }, { maxTotalBytes: 1_000_000 });
  const large = "x".repeat(600_000);
  const sender = await connectTill(address);
  await sender.till.ring(large);
  await sender.connection.close();
  await eventually(() => expect(server.connections.size).toBe(0));
  const { till } = await connectTill(address, once);
  expect(await failureOf(till.pay(large).then(() => "ran"))).toMatchObject(busyAt("maxTotalBytes"));
  open();
  await eventually(() => expect(loadOf(server).bytes).toBe(0));
});

test("a cancelled call counts until its handler has stopped", async () => {
  const { open, pay } = heldPayments();
  const { address, ran } = await serveTill({ pay }, { maxTotalCalls: 1 });
  const { till } = await connectTill(address, once);
  const controller = new AbortController();
  const cancelled = failureOf(till.pay("a", { signal: controller.signal }));
  await eventually(() => expect(ran).toHaveLength(1));
  controller.abort();
  await cancelled;
  expect((await failureOf(till.look("b"))).name).toBe("Busy");
  open();
  expect(await till.look("c")).toBe("c");
});

test("stats give calls, failures and time for each method of one server", async () => {
  let spentMs = 0;
  const look = async () => {
    const startedAt = performance.now();
    await sleep(10);
    spentMs += performance.now() - startedAt;
    return "";
  };
  const [{ address, server }, other] = [
    await serveTill({ look, pay: () => Promise.reject(new Empty()) }),
    await serveTill(),
  ];
  const { till, connection } = await connectTill(address);
  const before = server.stats();
  await Promise.all([till.look(""), till.look(""), failureOf(till.pay("")), collect(till.list("a b c"))]);
  await connection.dispatch("Till.lost");
  const stats = server.stats();
  expect(stats).toMatchObject({
    "Till.look": { calls: 2, failures: 0 },
    "Till.pay": { calls: 1, failures: 1 },
    "Till.list": { calls: 1, failures: 0 },
  });
  expect(stats["Till.look"].totalMs).toBeGreaterThanOrEqual(spentMs);
  expect(stats).not.toHaveProperty(["Till.lost"]);
  for (const idle of [before, other.server.stats()])
    expect(idle["Till.look"]).toEqual({ calls: 0, failures: 0, totalMs: 0 });
});

test("peers that each leave a little unread do not stop every handler for good", async () => {
  const { server, address } = await serveTill({ pay: () => "x".repeat(100_000) }, { maxTotalBytes: 1_000_000 });
  for (let count = 0; count < 12; count++) {
    const deaf = new Duplex({ read() {}, write() {} });
    await server.accept(deaf, { wire: "jsonrpc" });
    deaf.push(`${request(1, Till.methods.pay.name, ["a"])}\n`);
  }
  await eventually(() => expect(loadOf(server).unsentBytes).toBeGreaterThan(1_000_000));
  const { till } = await connectTill(address);
  expect(await till.look("served", { timeoutMs: 20_000 })).toBe("served");
});

test("peers that each leave a little unfinished give way to a larger call", async () => {
  const { server, address } = await serveTill({ look: () => "served" }, { maxTotalBytes: 1_000_000 });
  for (let count = 0; count < 12; count++) {
    const stalled = new Duplex({ read() {}, write() {} });
    await server.accept(stalled, { wire: "jsonrpc" });
    stalled.push(`{"jsonrpc":"2.0","id":1,"method":"m","params":["${"x".repeat(100_000)}`);
  }
  await eventually(() => expect(loadOf(server).bytes).toBeGreaterThan(700_000));
  const { till } = await connectTill(address, { retry: { maxAttempts: 50, maxDelayMs: 200 } });
  expect(await till.look("x".repeat(300_000), { timeoutMs: 20_000 })).toBe("served");
});

test("unread replies of handlers that ran together are given up, although nobody is kept out", async () => {
  const held = gate();
  const pay = () => held.opened.then(() => "x".repeat(500_000));
  const { server, ran } = await serveTill({ pay }, { maxTotalBytes: 1_000_000 });
  const deaf = new Duplex({ read() {}, write() {} });
  await server.accept(deaf, { wire: "jsonrpc" });
  for (let id = 0; id < 10; id++) deaf.push(`${request(id, Till.methods.pay.name, ["a"])}\n`);
  await eventually(() => expect(ran).toHaveLength(10));
  held.open();
  await event(deaf, "close");
  expect(loadOf(server).bytes).toBe(0);
});

test("the headers of an HTTP request count for as long as its call runs", async () => {
  const held = gate();
  const { server, address, ran } = await serveTill({ pay: () => held.opened.then(() => "") }, {}, "http://127.0.0.1:0");
  const { till } = await connectTill(address);
  const paid = till.pay("a", { metadata: { cookie: "x".repeat(15_000) } });
  await eventually(() => expect(ran).toHaveLength(1));
  expect(loadOf(server).bytes).toBeGreaterThan(15_000);
  held.open();
  await paid;
});
