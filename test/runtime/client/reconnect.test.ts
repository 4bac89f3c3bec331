import { connect as connectSocket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { type Link, RpcError, Status } from "petrel-rpc";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Retries } from "../../../runtime/client/retry.js";
import { failureOf, recordingLogger } from "../../support/peers.js";
import {
  connectTill,
  Empty,
  eventually,
  gate,
  never,
  quickRetries,
  serveTill,
  Till,
  TillClient,
  tillHandlers,
} from "../../support/till.js";

/** A destination that counts its dials, and fails them while `isDown`. */
function dialler(address: string) {
  const line = {
    dials: 0,
    isDown: false,
    dial() {
      line.dials++;
      if (line.isDown) throw new Error("the line is down");
      return connectSocket(Number(new URL(address).port), "127.0.0.1");
    },
  };
  return line;
}

function watchStates() {
  const states: string[] = [];
  const onStateChange = (state: string, cause?: RpcError) => states.push(cause ? `${state}: ${cause.name}` : state);
  const reach = (state: string) => eventually(() => expect(states.at(-1)).toContain(state));
  return { states, onStateChange, reach };
}

/** For each wait before a dial, the number of failures in a row that it was chosen for. */
function watchBackoff() {
  const spy = vi.spyOn(Retries.prototype, "backoffMs");
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.flat();
}

describe("a client", () => {
  test("redials when it has a call to make, not before, and reports each change of state", async () => {
    const { address, cut } = await serveTill({ look: never });
    const line = dialler(address);
    const { states, onStateChange, reach } = watchStates();
    const { till, connection } = await connectTill(line.dial, { onStateChange });
    await cut();
    await reach("disconnected");
    await sleep(30);
    expect(line.dials).toBe(1);
    expect(await till.pay("a")).toBe("a");
    await connection.close();
    expect(states).toEqual(["connecting", "connected", "disconnected", "connecting", "connected", "closed"]);
    expect(await connection.closed).toBeUndefined();
  });

  test.each(["connection", "link"])("redials unasked if it serves handlers on its %s", async (place) => {
    const { address, server, cut } = await serveTill();
    const serve = (on: Pick<Link, "add">) => on.add(Till, tillHandlers());
    const { connection } = await connectTill(address, place === "link" ? { onConnect: serve } : {});
    if (place === "connection") serve(connection);
    await cut();
    await eventually(() => expect(server.connections.size).toBe(1));
    expect(await new TillClient([...server.connections][0]).pay("a")).toBe("a");
  });

  test("fails a call as Unavailable, with the cause, after maxAttempts dials, and recovers", async () => {
    const { address, cut } = await serveTill();
    const line = dialler(address);
    const { states, onStateChange, reach } = watchStates();
    const { till } = await connectTill(line.dial, { onStateChange, retry: { ...quickRetries, maxAttempts: 3 } });
    await cut();
    await reach("disconnected");
    line.isDown = true;
    const failure = await failureOf(till.pay("a"));
    expect(failure).toMatchObject({ name: "Unavailable", message: expect.stringContaining("the line is down") });
    expect(line.dials).toBe(4);
    expect(states).toContain("disconnected: Unavailable");
    line.isDown = false;
    expect(await till.pay("b")).toBe("b");
  });

  test("keeps no call waiting for a link longer than connectTimeoutMs", async () => {
    const { address, cut } = await serveTill();
    const { onStateChange, reach } = watchStates();
    const line = dialler(address);
    const retry = { baseDelayMs: 3_600_000, maxDelayMs: 3_600_000 };
    const { till } = await connectTill(line.dial, { onStateChange, retry, connectTimeoutMs: 500 });
    line.isDown = true;
    await cut();
    await reach("disconnected");
    expect((await failureOf(till.pay("a"))).message).toContain(
      "No server was reached within connectTimeoutMs (500 ms)",
    );
  });

  test("with reconnect: false ends with its link", async () => {
    const { address, cut } = await serveTill({ look: () => cut().then(never) });
    const { till, connection } = await connectTill(address, { reconnect: false });
    expect((await failureOf(till.look("a"))).name).toBe("ReadFailed");
    await connection.closed;
    expect(await failureOf(till.pay("b"))).toMatchObject({ name: "Unavailable", message: "The connection is closed" });
  });

  test("logs an observer that throws, and goes on", async () => {
    const logger = recordingLogger();
    const onStateChange = () => Promise.reject(new Error("oops"));
    const { till } = await connectTill((await serveTill()).address, { logger, onStateChange });
    expect(await till.pay("a")).toBe("a");
    expect(logger.of("error").map(({ message }) => message)).toEqual(["onStateChange failed", "onStateChange failed"]);
  });

  test.each(["connected", "between dials", "dialling"])("never redials after a close while %s", async (moment) => {
    const { address, server, cut } = await serveTill();
    const line = dialler(address);
    const held = gate();
    const dial = () =>
      moment === "dialling" && line.dials === 1
        ? Promise.all([line.dial(), held.opened]).then(([socket]) => socket)
        : line.dial();
    const { till, connection } = await connectTill(dial);
    connection.add(Till, tillHandlers());
    if (moment !== "connected") {
      line.isDown = moment === "between dials";
      await cut();
      await eventually(() => expect(line.dials).toBeGreaterThan(1));
    }
    await connection.close();
    const { dials } = line;
    line.isDown = false;
    held.open();
    expect((await failureOf(till.pay("a"))).name).toBe("Unavailable");
    await sleep(3 * quickRetries.maxDelayMs);
    expect([line.dials, server.connections.size]).toEqual([dials, 0]);
  });
});

describe("the backoff", () => {
  test("doubles up to its cap, with jitter", () => {
    const retries = new Retries({});
    for (const [failures, mostMs] of [
      [1, 100],
      [2, 200],
      [5, 1600],
      [6, 3000],
      [5000, 3000],
    ]) {
      const delays = Array.from({ length: 200 }, () => retries.backoffMs(failures));
      expect(delays.filter((delay) => !(delay >= mostMs / 2 && delay <= mostMs))).toEqual([]);
      expect(Math.max(...delays) - Math.min(...delays)).toBeGreaterThan(mostMs / 4);
    }
  });

  test("grows while sockets open but handshakes fail, and resets after one that finishes", async () => {
    let links = 0;
    const onConnect = () => {
      if (++links >= 2 && links <= 4) throw new Error("not yet");
    };
    const { address, cut } = await serveTill({}, { onConnect });
    const failures = watchBackoff();
    const { till } = await connectTill(address);
    await cut();
    await till.pay("a");
    const before = failures().length;
    expect(failures().slice(-3)).toEqual([before - 2, before - 1, before]);
    await cut();
    await till.pay("b");
    expect(
      failures()
        .slice(before)
        .filter((count) => count !== 1),
    ).toEqual([]);
  });

  test("grows against a server that calls the client and then turns it away", async () => {
    const onConnect = async (link: Link) => {
      await new TillClient(link).look("password?");
      throw new RpcError(Status.Denied);
    };
    const { address } = await serveTill({}, { onConnect });
    const failures = watchBackoff();
    await connectTill(address, { onConnect: (link) => link.add(Till, tillHandlers()) });
    await eventually(() => expect(failures()).toContain(4));
  });
});

describe("a client's onConnect", () => {
  test("runs again first, and may make calls", async () => {
    const { address, ran, cut } = await serveTill();
    const onConnect = async (link: Link) => {
      await sleep(5);
      await new TillClient(link).look("log in");
    };
    const { till } = await connectTill(address, { onConnect });
    await cut();
    await Promise.all([till.pay("a"), till.pay("b")]);
    expect(ran).toEqual(["look log in", "look log in", "pay a", "pay b"]);
  });

  test("that throws fails connect with the cause, and closes the link", async () => {
    const { address, server } = await serveTill();
    const cause = new Error("no token");
    const failure = await failureOf(connectTill(address, { onConnect: () => Promise.reject(cause) }));
    expect(failure).toMatchObject({ name: "HandlerFailed", message: "onConnect failed: no token", cause });
    await eventually(() => expect(server.connections.size).toBe(0));
  });

  test("that meets a declared status does not pass it off as a waiting call's", async () => {
    const { address, cut, ran } = await serveTill({ pay: () => (ran.length > 1 ? Promise.reject(new Empty()) : "") });
    const { till } = await connectTill(address, { onConnect: (link) => new TillClient(link).pay("log in") });
    await cut();
    expect(await failureOf(till.look("a"))).toMatchObject({ name: "Unavailable", cause: { name: "Empty" } });
    expect(ran).toEqual(["pay log in", "pay log in"]);
  });

  test("is bounded by connectTimeoutMs, and a call that it had sent may have run", async () => {
    const { address } = await serveTill({ pay: never });
    let call!: Promise<unknown>;
    const onConnect = (link: Link) => {
      call = new TillClient(link).pay("a");
      return call;
    };
    const failure = await failureOf(connectTill(address, { onConnect, connectTimeoutMs: 500 }));
    expect(failure.message).toBe("onConnect took longer than connectTimeoutMs (500 ms)");
    expect((await failureOf(call)).name).toBe("ReadFailed");
  });
});

describe("a server's onConnect", () => {
  const serving = { onConnect: (link: Link) => link.add(Till, tillHandlers({ look: () => "ada" })) };

  test("may call the client, and finishes before the link's calls are handled", async () => {
    const onConnect = async (link: Link) => {
      link.state.user = await new TillClient(link).look("who?");
    };
    const { address } = await serveTill({ pay: (_, call) => call.connection.state.user }, { onConnect });
    const { till } = await connectTill(address, serving);
    expect(await till.pay("a")).toBe("ada");
  });

  test("refuses a link with its own status, and keeps any other failure to the log", async () => {
    const logger = recordingLogger();
    const thrown = [new RpcError(Status.Denied, "Not you"), new Error("secret")];
    const { address } = await serveTill({}, { logger, onConnect: () => Promise.reject(thrown.shift()) });
    expect(await failureOf(connectTill(address))).toMatchObject({ name: "Denied", message: "Not you" });
    expect(await failureOf(connectTill(address))).toMatchObject({
      name: "HandlerFailed",
      message: expect.not.stringContaining("secret"),
    });
    expect(logger.of("error")).toMatchObject([{ fields: { err: { message: "secret" } } }]);
  });

  test("that denies a redial fails the waiting call without another", async () => {
    let links = 0;
    const onConnect = () => links++ === 0 || Promise.reject(new RpcError(Status.Denied));
    const { address, cut } = await serveTill({}, { onConnect });
    const { till } = await connectTill(address);
    await cut();
    expect([(await failureOf(till.pay("a"))).name, links]).toEqual(["Denied", 2]);
  });

  test("is bounded by connectTimeoutMs", async () => {
    const { address } = await serveTill({}, { onConnect: never, connectTimeoutMs: 300 });
    expect((await failureOf(connectTill(address))).message).toContain("onConnect took longer than connectTimeoutMs");
  });

  test("that a restart cuts short has run no call, so they all go to the next server", async () => {
    const onConnect = (link: Link) => new TillClient(link).look("who?").then(never);
    const old = await serveTill({}, { onConnect });
    const { till } = await connectTill(old.address, { ...serving, retry: { ...quickRetries, maxAttempts: 1000 } });
    const paid = till.pay("a");
    await old.server.close();
    const next = await serveTill({}, {}, old.address);
    expect([await paid, old.ran, next.ran]).toEqual(["a", [], ["pay a"]]);
  });
});
