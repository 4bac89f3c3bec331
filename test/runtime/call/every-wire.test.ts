import { AsyncLocalStorage } from "node:async_hooks";
import { getEventListeners } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { attempt, type Call } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { listening } from "../../support/jsonrpc.js";
import { aborted, failureOf } from "../../support/peers.js";
import { bytes, rawServer } from "../../support/pipe.js";
import { Kind } from "../../support/raw-peer.js";
import { connectTill, eventually, tillOnWire, wires } from "../../support/till.js";

const DAY = 86_400_000;

describe.each(wires)("on the wire $title", (wire) => {
  test("calls that share a signal raise no warning, and leave no listener on it", async () => {
    const warnings: Error[] = [];
    const note = (warning: Error) => warnings.push(warning);
    process.on("warning", note);
    onTestFinished(() => void process.off("warning", note));
    const { till } = await tillOnWire(wire, {}, {});
    const { signal } = new AbortController();
    const words = Array.from({ length: 50 }, (_, index) => String(index));
    expect(await Promise.all(words.map((word) => till.pay(word, { signal })))).toEqual(words);
    expect([warnings, getEventListeners(signal, "abort")]).toEqual([[], []]);
  });

  test("every deadline has an answer", async () => {
    const { till, ran } = await tillOnWire(wire, { pay: () => sleep(5, "paid") }, {});
    const outcomes = [30 * DAY, 2 ** 32, Infinity, 0, -1, Number.NaN].map((timeoutMs) =>
      till.pay("a", { timeoutMs }).catch(({ name }) => name),
    );
    const [paid, late] = ["paid", "DeadlineExceeded"];
    expect(await Promise.all(outcomes)).toEqual([paid, paid, paid, late, late, "Invalid"]);
    expect(ran).toHaveLength(3);
  });

  test("a handler's signal fires when its caller aborts, and the next call is served", async () => {
    const reasons: string[] = [];
    const pay = async (_: string, { signal }: Call) => String(reasons.push((await aborted(signal)).name));
    const { till, ran } = await tillOnWire(wire, { pay }, {});
    const controller = new AbortController();
    const failure = failureOf(till.pay("a", { signal: controller.signal }));
    await eventually(() => expect(ran).toEqual(["pay a"]));
    controller.abort();
    expect([(await failure).name, await till.look("b")]).toEqual(["Cancelled", "b"]);
    await eventually(() => expect(reasons).toEqual(["Cancelled"]));
  });

  test("a store that an interceptor enters is seen by its own call, and by none that follows it", async () => {
    const storage = new AsyncLocalStorage<string>();
    const interceptor = ({ name }: Call, next: () => Promise<void>) => {
      if (name === "Till.pay") storage.enterWith("paying");
      return next();
    };
    const current = () => sleep(1).then(() => storage.getStore() ?? "none");
    const { till } = await tillOnWire(
      wire,
      { pay: current, look: current },
      { interceptors: [interceptor], maxCalls: 1 },
    );
    const calls = [till.pay(""), till.look(""), till.pay("")];
    expect([...(await Promise.all(calls)), await till.look("")]).toEqual(["paying", "none", "paying", "none"]);
  });
});

describe("a deadline travels as time left, so the two clocks need not agree,", () => {
  const timeoutMs = DAY;
  const inDays = (ms: number) => Math.round(ms / DAY);

  test("in an extended frame", async () => {
    const { peer, pipe } = await rawServer();
    attempt(pipe.echo(bytes(""), { timeoutMs }));
    expect(inDays((await peer.until(Kind.CONTEXT)).payload.readUInt32LE())).toBe(1);
  });

  test("in an HTTP header", async () => {
    let header: unknown;
    const http = createServer(({ headers }, response) => {
      header = headers["rpc-timeout-ms"];
      response.end();
    });
    await attempt((await connectTill(await listening(http))).till.pay("", { timeoutMs }));
    expect(inDays(Number(header))).toBe(1);
  });
});
