// The default limits on time, just under and just over, on a simulated clock.
import { attempt, connect } from "petrel-rpc";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { memoryPair } from "../../../runtime/transport/memory.js";
import { aborted, recordingLogger, testConnect } from "../../support/peers.js";
import { bytes, never, pipePair, pipeServer, rawClient, rawServer, silentClient } from "../../support/pipe.js";
import { frame, Kind, RawPeer, turn } from "../../support/raw-peer.js";
import { connectTill, gate, serveTill } from "../../support/till.js";

beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }));
afterEach(() => void vi.useRealTimers());

async function pass(ms: number): Promise<void> {
  await turn();
  await vi.advanceTimersByTimeAsync(ms);
  await turn();
}

async function expectAfter(limitMs: number, hasHappened: () => boolean): Promise<void> {
  await pass(limitMs - 5);
  expect(hasHappened(), "just under the limit").toBe(false);
  await pass(10);
  expect(hasHappened(), "just over the limit").toBe(true);
}

function watch(promise: Promise<unknown>) {
  const watched = { settled: false, result: attempt(promise) };
  watched.result.then(() => (watched.settled = true));
  return watched;
}

test("a slow dial and a silent handshake share the 10 s of connectTimeoutMs", async () => {
  const dial = () => new Promise((resolve) => setTimeout(resolve, 6000, new RawPeer().stream));
  const connecting = watch(connect(dial, { logger: recordingLogger() }));
  await expectAfter(10_000, () => connecting.settled);
  expect((await connecting.result).error.message).toContain("connectTimeoutMs (10000 ms)");
});

test("a slow lookup and the dial share the 10 s of connectTimeoutMs", async () => {
  const asked = gate();
  let lookups = 0;
  // The dial looks the name up again, and never gets its answer.
  const lookup = (_host, _options, done) => {
    if (lookups++ === 0) setTimeout(done, 6000, null, [{ address: "127.0.0.1", family: 4 }]);
    asked.open();
  };
  const connecting = watch(connect("tcp://localhost:1", { lookup, logger: recordingLogger() }));
  await asked.opened;
  await expectAfter(10_000, () => connecting.settled);
  expect([lookups, (await connecting.result).error.message]).toEqual([2, expect.stringContaining("(10000 ms)")]);
});

test("a later dial has all of connectTimeoutMs", async () => {
  const servers = [pipeServer(), pipeServer()];
  let dials = 0;
  const dial = async () => {
    const server = servers[dials++];
    await new Promise((resolve) => setTimeout(resolve, 6000));
    const [near, far] = memoryPair();
    server.accept(far);
    return near;
  };
  const connecting = testConnect(dial);
  await pass(6000);
  const connection = await connecting;
  await servers[0].close({ graceMs: 0 });
  await pass(5000);
  const call = connection.dispatch("absent");
  await pass(6000);
  expect((await call).status).toBe(400);
});

test("a server gives a client 10 s to speak", async () => {
  const peer = await silentClient(pipeServer());
  await expectAfter(10_000, () => peer.ended);
});

test("a frame may pause for 30 s at a time", async () => {
  const peer = await rawClient(pipeServer({}, { heartbeatMs: Infinity }));
  const call = frame(Kind.CALL, 1, "echo", "request");
  peer.write(call.subarray(0, 12));
  await pass(29_995);
  peer.write(call.subarray(12, 13));
  await expectAfter(30_000, () => peer.ended);
});

test("a quiet link is probed after 15 s, and given up 10 s later", async () => {
  const { peer, pipe } = await rawServer();
  const call = watch(pipe.echo(bytes("")));
  const ping = watch(peer.until(Kind.PING));
  await expectAfter(15_000, () => ping.settled);
  await expectAfter(9_995, () => call.settled);
  expect((await call.result).error.message).toContain("heartbeatTimeoutMs (10000 ms)");
});

test.each(["server", "connection"])("a %s that closes gives a call 10 s", async (end) => {
  const started = gate();
  const pair = await pipePair({ echo: () => Promise.resolve(started.open()).then(never) });
  const call = watch(pair.pipe.echo(bytes("")));
  await started.opened;
  const closing = watch(pair[end].close());
  await expectAfter(10_000, () => call.settled);
  expect(closing.settled).toBe(true);
});

test("a JSON-RPC link that stays full reads on after 5 s, so that a cancel behind a request gets through", async () => {
  const { server } = await serveTill(
    { pay: (_text, call) => aborted(call.signal).then(() => "") },
    { maxHeldBytes: 1 },
  );
  const [ours, theirs] = memoryPair();
  await server.accept(theirs, { wire: "jsonrpc" });
  const { till } = await connectTill(ours, { wire: "jsonrpc", retry: false });
  const controller = new AbortController();
  attempt(till.pay("hangs", { signal: controller.signal }));
  let outcome: string | undefined;
  attempt(till.look("behind it")).then(({ error }) => (outcome = error?.name));
  await pass(0);
  controller.abort();
  await expectAfter(5000, () => outcome !== undefined);
  expect([outcome, await till.look("room again")]).toEqual(["Busy", "room again"]);
});
