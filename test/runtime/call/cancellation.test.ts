import { EventEmitter, getEventListeners, on } from "node:events";
import { type Call, RpcError, Status } from "petrel-rpc";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { deferred } from "../../../runtime/support/deferred.js";
import { aborted, collect, failureOf, recordingLogger } from "../../support/peers.js";
import { bytes, never, pipePair, pipeServer, rawClient, rawServer, settledCount, text } from "../../support/pipe.js";
import { frame, Kind, Shape, turn, u16, u32 } from "../../support/raw-peer.js";

const DAY = 86_400_000;
const empty = bytes("");

describe("a deadline", () => {
  const timeLeft = (_request, { deadline }: Call) =>
    bytes(String(deadline && Math.round((deadline - Date.now()) / DAY)));

  test.each([
    [30 * DAY, "30"],
    [100 * DAY, "undefined"],
    [Infinity, "undefined"],
  ])("of %d ms does not fire at once", async (timeoutMs, days) => {
    const echo = async (request, call) => new Promise((done) => setTimeout(done, 5, timeLeft(request, call)));
    const { pipe } = await pipePair({ echo });
    expect(text(await pipe.echo(empty, { timeoutMs }))).toBe(days);
  });

  test.each([
    [0, "DeadlineExceeded"],
    [-1, "DeadlineExceeded"],
    [-Infinity, "DeadlineExceeded"],
    [Number.NaN, "Invalid"],
    ["5", "Invalid"],
  ])("of %s fails with %s and sends nothing", async (timeoutMs, name) => {
    const { peer, pipe } = await rawServer();
    expect((await failureOf(pipe.echo(empty, { timeoutMs }))).name).toBe(name);
    expect((await failureOf(collect(pipe.both([], { timeoutMs })))).name).toBe(name);
    expect(await peer.sync()).toEqual([]);
  });

  test("of 30 days fires after 30 days", async () => {
    const { pipe } = await rawServer({ heartbeatMs: Infinity });
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    let name = "";
    failureOf(pipe.echo(empty, { timeoutMs: 30 * DAY })).then((failure) => ({ name } = failure));
    await vi.advanceTimersByTimeAsync(30 * DAY - 1000);
    expect(name).toBe("");
    await vi.advanceTimersByTimeAsync(1000);
    expect(name).toBe("DeadlineExceeded");
  });

  test("is kept by the server even if the caller never cancels", async () => {
    const peer = await rawClient(pipeServer({ echo: never }));
    peer.send(frame(Kind.CONTEXT, 1, "", u32(5)), frame(Kind.CALL, 1, "echo"));
    expect((await peer.until(Kind.REPLY)).name).toEqual(u16(Status.DeadlineExceeded));
  });

  test("and a cancel pass on to a call made with the handler's signal", async () => {
    const inner = deferred<Call>();
    const back = await pipePair({
      echo: (_request, call) => {
        inner.resolve(call);
        return aborted(call.signal);
      },
    });
    const front = await pipePair({ echo: (request, { signal }) => back.pipe.echo(request, { signal }) });
    const controller = new AbortController();
    const failure = failureOf(front.pipe.echo(empty, { timeoutMs: 3 * DAY, signal: controller.signal }));
    const call = await inner.promise;
    expect(text(timeLeft(empty, call))).toBe("3");
    controller.abort();
    expect([(await failure).name, (await aborted(call.signal)).name]).toEqual(["Cancelled", "Cancelled"]);
  });
});

test("10,000 calls started at once on one signal all succeed, with one listener while they run and none after", async () => {
  const { pipe } = await pipePair({ echo: async (request) => request }, {}, { retry: false });
  const { signal } = new AbortController();
  const requests = Array.from({ length: 10_000 }, (_, index) => String(index));
  const calls = requests.map((request) => pipe.echo(bytes(request), { signal }));
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  expect((await Promise.all(calls)).map(text)).toEqual(requests);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

test("a controller given in place of its signal is refused every time", async () => {
  const { pipe } = await pipePair();
  const options = { signal: new AbortController() };
  for (const _ of [1, 2]) {
    expect(await failureOf(pipe.echo(empty, options))).toMatchObject({ name: "Invalid", issues: [{ path: "signal" }] });
  }
});

describe.each(["waits for room", "waits for an event"])("a handler that %s is stopped when its caller", (state) => {
  test.each(["breaks out", "aborts", "closes", "disappears"])("%s", async (how) => {
    const stopped = deferred<boolean>();
    async function* pull(_request, { signal }: Call) {
      try {
        do yield new Uint8Array(10_000);
        while (state === "waits for room");
        yield* on(new EventEmitter(), "never", { signal });
      } finally {
        stopped.resolve(signal.aborted);
      }
    }
    const logger = recordingLogger();
    if (how === "disappears") {
      const peer = await rawClient(pipeServer({ pull }, { logger }));
      peer.send(frame(Kind.CALL | Shape.serverStream, 1, "pull"));
      await peer.sync();
      peer.stream.destroy();
    } else {
      const { pipe, connection } = await pipePair({ pull }, { logger });
      const controller = new AbortController();
      const items = pipe.pull(empty, { signal: controller.signal })[Symbol.asyncIterator]();
      await items.next();
      await { "breaks out": () => items.return(), aborts: () => controller.abort(), closes: () => connection.close() }[
        how
      ]();
    }
    expect(await stopped.promise).toBe(true);
    await turn();
    expect(logger.of("error")).toEqual([]);
  });
});

test("a caller's generator is closed when the handler answers without reading it all", async () => {
  const closed = deferred();
  function* items() {
    try {
      for (;;) yield new Uint8Array(1000);
    } finally {
      closed.resolve();
    }
  }
  const { pipe } = await pipePair({ push: () => bytes("enough") });
  expect(text(await pipe.push(items()))).toBe("enough");
  await closed.promise;
});

test.each([new Error("disk"), Object.create(null)])(
  "a caller's generator that throws cuts the handler's stream",
  async (thrown) => {
    const seen = deferred<RpcError>();
    const { pipe } = await pipePair({ push: (requests) => failureOf(collect(requests)).then(seen.resolve) });
    function* items() {
      yield empty;
      throw thrown;
    }
    const failure = await failureOf(pipe.push(items()));
    expect([failure.name, failure.cause, (await seen.promise).name]).toEqual(["Cancelled", thrown, "Cancelled"]);
  },
);

test("a refusal whose issues hold more than JSON can still reaches the caller", async () => {
  const issues = [{ path: "n", message: "too small", minimum: 1n }];
  const { pipe } = await pipePair({ echo: () => Promise.reject(new RpcError(Status.Invalid, "no", { issues })) });
  expect((await failureOf(pipe.echo(empty))).issues).toEqual([{ path: "n", message: "too small" }]);
});

test("cancelling does not let a peer run more handlers than maxCalls", async () => {
  let started = 0;
  const peer = await rawClient(
    pipeServer(
      {
        echo: () => {
          started++;
          return never();
        },
      },
      { maxCalls: 3 },
    ),
  );
  for (let number = 1; number < 200; number += 2)
    peer.send(frame(Kind.CALL, number, "echo"), frame(Kind.CANCEL, number));
  expect(await settledCount(() => started)).toBe(3);
});
