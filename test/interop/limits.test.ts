import { describe, expect, test } from "vitest";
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
}`);

/** A server with the default limits, and a client whose own limits on values are out of the way. */
const prelude = (codec: string) => `
const MiB = 2 ** 20;
const held = [];
const server = new rpc.Server({ logger: { warn() {}, error() {} } });
server.add(api.Limits, {
  size: (bytes) => bytes.length,
  make: (size) => new Uint8Array(size),
  hold: () => new Promise((release) => held.push(release)),
  nest() {},
  crowd: ({ leaves }) => leaves.length,
  async upload(items) { let size = 0; for await (const item of items) size += item.length; return size; },
  *download(count) { for (const item = new Uint8Array(MiB); count-- > 0; ) yield item; },
});
const address = await server.listen("tcp://127.0.0.1:0");
const connection = await rpc.connect(address, { codec: "${codec}", maxDepth: 1000, maxObjects: 1e7, retry: false });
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

/** The least processor time of three runs, which the load on the machine hardly changes. */
async function cost(run) {
  let least = Infinity;
  for (const _ of [1, 2, 3]) {
    const since = process.cpuUsage();
    await run();
    const { user, system } = process.cpuUsage(since);
    least = Math.min(least, user + system);
  }
  return least;
}`;

describe.each(["binary", "json"])("with a capped heap, in %s", (codec) => {
  async function evaluate(expression: string, heapMiB = 32) {
    const source = `${prelude(codec)}\nconsole.log(JSON.stringify(${expression}));\nawait server.close();`;
    return JSON.parse(await runScript(source, [`--max-old-space-size=${heapMiB}`]));
  }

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

  test("time grows in step with size", async () => {
    const growth = (call: string) =>
      `(await cost(() => ${call.replace("N", "16")})) / (await cost(() => ${call.replace("N", "1")}))`;
    const calls = [
      "client.size(new Uint8Array(N * MiB / 4))",
      "client.crowd(crowdOf(N * 60_000))",
      "client.upload(new Array(N * 5000).fill(new Uint8Array(1)))",
      "Promise.all(Array.from({ length: N * 2000 }, () => client.make(0)))",
    ];
    // Sixteen times the size. Quadratic work would take 256 times as long.
    for (const ratio of await evaluate(`[${calls.map(growth)}]`, 256)) expect(ratio).toBeLessThan(80);
  });

  test("two gigabytes pass each way in constant memory", async () => {
    const up = "await client.upload((function* () { for (let i = 0; i < 2048; i++) yield new Uint8Array(MiB); })())";
    const down =
      "await (async (size) => { for await (const item of client.download(2048)) size += item.length; return size; })(0)";
    const [sent, received, peakKiB] = await evaluate(`[${up}, ${down}, process.resourceUsage().maxRSS]`);
    expect([sent, received]).toEqual([2 ** 31, 2 ** 31]);
    expect(peakKiB).toBeLessThan(300 * 1024);
  });
});
