import { describe, expect, test } from "vitest";
import { countCopies } from "../support/copies.js";
import { scriptRunner } from "../support/script.js";

const runScript = await scriptRunner(`
message Node { next?: Node = 1 }
message Leaf {}
message Crowd { leaves: Leaf[] = 1 }
service Limits {
  rpc size(bytes): int
  rpc make(int): bytes
  rpc hold(bytes)
  rpc nest(Node)
  rpc crowd(Crowd): int
  rpc upload(stream bytes): int
  rpc download(int): stream bytes
  rpc relay(stream bytes): stream bytes
}`);

interface Joint {
  at?: string;
  wire?: string;
  codec?: string;
  compression?: string;
}

/** A server with the default limits, and a client whose own limits on values are out of the way. */
const prelude = ({ at = "tcp://127.0.0.1:0", wire, ...options }: Joint) => `
const MiB = 2 ** 20;
const held = [];
async function sizeOf(items) { let size = 0; for await (const item of items) size += item.length; return size; }
const server = new rpc.Server({ compression: "deflate", logger: { warn() {}, error() {} } });
server.add(api.Limits, {
  size: (bytes) => bytes.length,
  make: (size) => new Uint8Array(size),
  hold: () => new Promise((release) => held.push(release)),
  nest() {},
  crowd: ({ leaves }) => leaves.length,
  upload: sizeOf,
  relay: (items) => items,
  *download(count) { for (const item = new Uint8Array(MiB); count-- > 0; ) yield item; },
});
const address = await server.listen("${at}", ${JSON.stringify({ wire })});
const options = ${JSON.stringify({ wire, ...options })};
const connection = await rpc.connect(address, { ...options, maxDepth: 1000, maxObjects: 1e7, retry: false });
const client = new api.LimitsClient(connection);
const outcome = (call) => call.then(() => "ok", (error) => error.name + ": " + error.message);
const crowdOf = (count) => ({ leaves: new Array(count).fill({}) });
const nested = (depth) => (depth > 1 ? { next: nested(depth - 1) } : {});

/** How many of these calls the server takes at once. */
async function running(count, size) {
  const calls = Array.from({ length: count }, () => client.hold(new Uint8Array(size)));
  while (held.length < count - 1) await new Promise(setImmediate);
  await new Promise((wake) => setTimeout(wake, 300));
  const most = held.length;
  const timer = setInterval(() => held.splice(0).forEach((release) => release()), 5);
  await Promise.all(calls).finally(() => clearInterval(timer));
  return most;
}

${countCopies}

/** What each run takes, in measures that the load on the machine does not change. */
async function costs(...runs) {
  const session = new (await import("node:inspector/promises")).Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  const all = [];
  for (const run of runs) all.push(await cost(session, run));
  return all;
}

async function cost(session, run) {
  await run();
  await session.post("Profiler.takePreciseCoverage");
  const collected = { includeObjectsCollectedByMajorGC: true, includeObjectsCollectedByMinorGC: true };
  await session.post("HeapProfiler.startSampling", { samplingInterval: 4096, ...collected });
  const copied = await countCopies(run);
  const { profile } = await session.post("HeapProfiler.stopSampling");
  const { result } = await session.post("Profiler.takePreciseCoverage");
  const blocks = result.flatMap(({ functions }) => functions).flatMap(({ ranges }) => ranges);
  const allocatedUnder = ({ selfSize, children }) => children.reduce((sum, child) => sum + allocatedUnder(child), selfSize);
  return { steps: blocks.reduce((sum, { count }) => sum + count, 0), allocated: allocatedUnder(profile.head), copied };
}`;

async function evaluateOver(joint: Joint, expression: string, heapMiB = 32) {
  const source = `${prelude(joint)}\nconsole.log(JSON.stringify(${expression}));\nawait server.close();`;
  return JSON.parse(await runScript(source, [`--max-old-space-size=${heapMiB}`]));
}

test.each<Joint>([
  { compression: "deflate" },
  { at: "ws://127.0.0.1:0" },
  { wire: "petrel-0.36" },
  { wire: "jsonrpc" },
  { wire: "jsonrpc-lsp" },
  { at: "ws://127.0.0.1:0", wire: "jsonrpc" },
  { at: "http://127.0.0.1:0" },
  { at: "http://127.0.0.1:0", compression: "deflate" },
])("with a capped heap and %j, payloads pass just under maxPayload and are refused just over it", async (joint) => {
  // JSON-RPC counts the whole message, in which bytes are base64.
  const isJsonRpc = joint.wire?.startsWith("jsonrpc") || joint.at?.startsWith("http");
  const [under, over] = isJsonRpc ? ["3 * MiB - 100", "3 * MiB + 1"] : ["4 * MiB", "4 * MiB + 1"];
  const calls = [under, over, under].flatMap((size) => [
    `client.size(new Uint8Array(${size}))`,
    `client.make(${size})`,
  ]);
  const refused = expect.stringMatching(/^TooLarge/);
  const outcomes = await evaluateOver(joint, `[${calls.map((call) => `await outcome(${call})`)}]`, 64);
  expect(outcomes).toEqual(["ok", "ok", refused, refused, "ok", "ok"]);
});

describe.each(["binary", "json"])("with a capped heap, in %s", (codec) => {
  const evaluate = (expression: string, heapMiB?: number) => evaluateOver({ codec }, expression, heapMiB);

  test.each([
    ["a request", "client.size(new Uint8Array(4 * MiB + over))", /^TooLarge.*maxPayload/, 32],
    ["a reply", "client.make(4 * MiB + over)", /^TooLarge.*maxPayload/, 32],
    ["an item", "client.upload([new Uint8Array(4 * MiB + over)])", /^TooLarge.*maxPayload/, 32],
    ["metadata", "client.make(0, { metadata: { k: 'x'.repeat(16384 - 8 + over) } })", /^TooLarge.*16384/, 32],
    ["a name", "connection.dispatch('n'.repeat(255 + over))", /^Invalid.*255/, 32],
    ["nesting", "client.nest(nested(100 + over))", /^Invalid.*(maxDepth|100)/, 32],
    ["objects", "client.crowd(crowdOf(1e6 - 2 + over))", /^Invalid.*(maxObjects|1000000)/, 256],
  ])("%s passes at its limit, and is refused just over it", async (_what, call, refusal, heapMiB) => {
    const [at, over, again] = [0, 1, 0].map((over) => `await outcome(${call.replace("over", String(over))})`);
    expect(await evaluate(`[${at}, ${over}, ${again}]`, heapMiB)).toEqual(["ok", expect.stringMatching(refusal), "ok"]);
  });

  test("calls and request bytes fill their limits, and one more waits its turn", async () => {
    const counts =
      "[await running(1024, 0), await running(1025, 0), await running(16, 4 * MiB), await running(17, 4 * MiB)]";
    expect(await evaluate(counts)).toEqual([1024, 1024, 16, 16]);
  });

  test.each([
    ["a payload", "client.size(new Uint8Array(N * MiB / 4))"],
    ["a list", "client.crowd(crowdOf(N * 40_000))"],
    ["a stream", "client.upload(new Array(N * 1000).fill(new Uint8Array(1)))"],
    ["a queue of calls", "Promise.all(Array.from({ length: N * 500 }, () => client.make(0)))"],
  ])("work and memory grow in step with the size of %s", async (_what, call) => {
    const runs = ["1", "16"].map((size) => `() => ${call.replace("N", size)}`);
    const [small, large] = await evaluate(`await costs(${runs})`, 256);
    // Sixteen times the size. Quadratic work would be 256 times as much.
    for (const measure of Object.keys(small)) expect(large[measure], measure).toBeLessThanOrEqual(32 * small[measure]);
    expect(large.steps).toBeGreaterThan(2 * small.steps);
  });

  test("a million items pass each way on one signal, and none leaves anything behind", async () => {
    const items = "(function* () { for (let i = 0; i < 1e6; i++) yield Uint8Array.of(1); })()";
    const relayed = `client.relay(${items}, { signal: new AbortController().signal })`;
    expect(await evaluate(`await sizeOf(${relayed})`)).toBe(1e6);
  });

  test("two gigabytes pass each way in constant memory", async () => {
    const up = "await client.upload((function* () { for (let i = 0; i < 2048; i++) yield new Uint8Array(MiB); })())";
    const down = "await sizeOf(client.download(2048))";
    const [sent, received, peakKiB] = await evaluate(`[${up}, ${down}, process.resourceUsage().maxRSS]`);
    expect([sent, received]).toEqual([2 ** 31, 2 ** 31]);
    expect(peakKiB).toBeLessThan(300 * 1024);
  });
});
