import type { LookupFunction } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, failureOf } from "../../support/peers.js";
import { connectTill, eventually, gate, never, serveTill } from "../../support/till.js";
import { ca, identity } from "../../support/tls.js";

type Served = Awaited<ReturnType<typeof serveTill>>;
type Client = Awaited<ReturnType<typeof connectTill>>["till"];

const three = (handlers = {}) => Promise.all([0, 1, 2].map(() => serveTill(handlers)));
const countsOf = (servers: Served[]) => servers.map(({ ran }) => ran.length);

/** Calls until each of these servers has had one, and forgets those calls. */
async function reach(till: Client, servers: Served[]) {
  await eventually(async () => {
    await till.look("anyone?");
    expect(countsOf(servers)).not.toContain(0);
  });
  for (const { ran } of servers) ran.length = 0;
}

async function connectAll(servers: Served[]) {
  const { till } = await connectTill(servers.map(({ address }) => address));
  await reach(till, servers);
  return till;
}

describe("a list of addresses", () => {
  test("shares calls equally among idle servers", async () => {
    const servers = await three();
    const till = await connectAll(servers);
    for (let count = 0; count < 30; count++) await till.pay("a");
    expect(countsOf(servers)).toEqual([10, 10, 10]);
  });

  test("sends each call where the fewest are in flight", async () => {
    const servers = await three({ quote: never });
    const till = await connectAll(servers);
    for (const cents of [1, 2]) till.quote({ cents }).catch(() => {});
    for (let count = 0; count < 10; count++) await till.pay("a");
    await eventually(() => expect(countsOf(servers).sort()).toEqual([1, 1, 10]));
  });

  test("does not favour a server for shedding calls quickly", async () => {
    const shedding = await serveTill({ pay: () => Promise.reject(new RpcError(Status.Busy)) });
    const working = await serveTill({ quote: never });
    const till = await connectAll([shedding, working]);
    for (const cents of [1, 2]) till.quote({ cents }).catch(() => {});
    await eventually(() => expect(shedding.server.stats()["Till.quote"].calls).toBe(1));
    expect(await till.pay("a")).toBe("a");
    expect(working.ran).toEqual(["quote", "pay a"]);
  });

  test("passes over a server that is down, and takes it back when it returns", async () => {
    const [first, second, third] = await three();
    await first.server.close();
    const { till } = await connectTill([first.address, second.address, third.address]);
    await reach(till, [second, third]);
    await second.server.close();
    for (let count = 0; count < 10; count++) await till.pay("a");
    expect(third.ran).toHaveLength(10);
    await reach(till, await Promise.all([first, second].map(({ address }) => serveTill({}, {}, address))));
  });

  test("fails to connect when all are down, or there are none", async () => {
    const servers = await three();
    await Promise.all(servers.map(({ server }) => server.close()));
    expect((await failureOf(connectTill(servers.map(({ address }) => address)))).name).toBe("Unavailable");
    await expect(connectTill([])).rejects.toThrow("The list of addresses is empty");
  });
});

describe("a name with several addresses", () => {
  const ips = ["127.0.0.1", "127.0.0.2", "127.0.0.3"];

  /** Three servers on one port, and a resolver whose answer the test sets. */
  async function cluster(answer: string[], handlers = {}, scheme = "tcp") {
    const options = scheme === "tls" ? { tls: identity("server") } : {};
    const first = await serveTill(handlers, options, `${scheme}://${ips[0]}:0`);
    const { port } = new URL(first.address);
    const others = await Promise.all(
      ips.slice(1).map((ip) => serveTill(handlers, options, `${scheme}://${ip}:${port}`)),
    );
    const dns = { answer: answer as string[] | Error | "nothing", lookups: 0 };
    const lookup: LookupFunction = (_host, _options, callback) => {
      const { answer } = dns;
      dns.lookups++;
      if (answer instanceof Error) setImmediate(callback, answer, []);
      else if (answer !== "nothing")
        setImmediate(
          callback,
          null,
          answer.map((address) => ({ address, family: 4 })),
        );
    };
    return { servers: [first, ...others], address: `${scheme}://localhost:${port}`, dns, lookup };
  }

  test("reaches them all, and checks each certificate against the name", async () => {
    const { servers, address, lookup } = await cluster(ips, {}, "tls");
    await reach((await connectTill(address, { lookup, tls: { ca } })).till, servers);
  });

  test("follows servers that come and go, and cuts no stream short", async () => {
    const held = gate();
    async function* list() {
      await held.opened;
      yield "whole";
    }
    const { servers, address, dns, lookup } = await cluster(ips.slice(0, 1), { list });
    const { till } = await connectTill(address, { lookup, lookupIntervalMs: 10, graceMs: 0 });
    const stream = collect(till.list("a"));
    const [link] = servers[0].server.connections;

    dns.answer = ips;
    await reach(till, servers.slice(1));
    expect([...servers[0].server.connections].map((open) => open === link)).toEqual([true]);

    dns.answer = ips.slice(2);
    await eventually(() => expect(servers[1].server.connections.size).toBe(0));
    for (let count = 0; count < 6; count++) await till.pay("a");
    expect(servers[2].ran).toHaveLength(6);
    held.open();
    expect(await stream).toEqual(["whole"]);
    expect(await link.closed).toBeUndefined();
  });

  test("is looked up early when its servers have gone", async () => {
    const { servers, address, dns, lookup } = await cluster(ips.slice(0, 2));
    const { till } = await connectTill(address, { lookup, lookupIntervalMs: 3_600_000, retry: { maxAttempts: 20 } });
    dns.answer = ips.slice(2);
    await Promise.all(servers.slice(0, 2).map(({ server }) => server.close()));
    await till.pay("a");
    expect(servers[2].ran).toEqual(["pay a"]);
  });

  test("keeps its servers while lookups fail, find none or hang, and is looked up no more after close", async () => {
    const { servers, address, dns, lookup } = await cluster(ips);
    const { till, connection } = await connectTill(address, { lookup, lookupIntervalMs: 5 });
    for (const answer of [new Error("no resolver"), [], "nothing" as const]) {
      Object.assign(dns, { answer, lookups: 0 });
      await eventually(() => expect(dns.lookups).toBeGreaterThan(2));
      await reach(till, servers);
    }
    await connection.close();
    dns.lookups = 0;
    await sleep(30);
    expect(dns.lookups).toBe(0);
  });

  test("whose first lookup hangs fails within connectTimeoutMs", async () => {
    const failure = await failureOf(connectTill("tcp://localhost:1", { lookup() {}, connectTimeoutMs: 20 }));
    expect(failure.message).toBe("Looking up the host name took longer than connectTimeoutMs (20 ms)");
  });
});

test("a name whose lookup hangs does not keep a client from the rest of its list", async () => {
  const { address } = await serveTill();
  const { till } = await connectTill(["tcp://silent.test:1", address], { lookup() {}, connectTimeoutMs: 2000 });
  expect(await till.pay("here")).toBe("here");
});
