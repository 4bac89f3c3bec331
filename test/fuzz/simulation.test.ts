import { getEventListeners } from "node:events";
import type { Duplex } from "node:stream";
import { attempt, type Connection, connect, Server } from "petrel-rpc";
import { afterEach, expect, test, vi } from "vitest";
import { type Chance, forSeeds } from "../support/chance.js";
import { countersOf, loadOf, NOTHING_HELD } from "../support/internals.js";
import { recordingLogger, testServer } from "../support/peers.js";
import { Pipe } from "../support/pipe.js";
import { faultyLink } from "./faulty-link.js";
import { simulateNetwork } from "./simulated-network.js";
import { type Plan, planCall, Workload } from "./workload.js";

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const unary = ["echo", "ask"];
const wires = [
  { wire: "petrel", runs: 60, methods: [...unary, "pull", "push", "both", "tell"] },
  { wire: "petrel-0.36", runs: 15, methods: unary },
  { wire: "jsonrpc", runs: 15, methods: [...unary, "tell"] },
  { wire: "jsonrpc-lsp", runs: 10, methods: [...unary, "tell"] },
  { wire: "gob-rpc2", runs: 15, methods: [...unary, "tell"] },
  { wire: "jsonrpc", at: "http://127.0.0.1:80", runs: 25, methods: [...unary, "tell"] },
];

function randomLimits(chance: Chance, hasRoom: boolean) {
  return {
    maxCalls: chance.pick([1, 4, 1024]),
    maxHeldBytes: hasRoom ? 2 ** 26 : chance.pick([1, 5000, 200_000, 2 ** 26]),
    streamWindow: chance.pick([1, 500, 2 ** 18]),
    heartbeatMs: 1000,
    heartbeatTimeoutMs: 1000,
  };
}

/** Runs the clock until something holds, for a minute at most. */
async function runUntil(holds: () => boolean): Promise<void> {
  for (let elapsed = 0; elapsed < 60_000 && !holds(); elapsed += 100) await vi.advanceTimersByTimeAsync(100);
}

/** Petrel v0.36 cannot carry these statuses. */
const refusalsOn = (wire: string) =>
  wire === "petrel-0.36" ? { refuse: "HandlerFailed", busy: "HandlerFailed" } : { refuse: "Refused", busy: "Busy" };

/** How a call may end if the link never fails and nobody closes it. */
function calmOutcomes({ ending, stop, breakAfter, isBusyAtFirst }: Plan, wire: string): unknown[] {
  const planned = { ok: "ok", ...refusalsOn(wire) }[ending];
  const stopped = { cancel: "Cancelled", deadline: "DeadlineExceeded" }[stop];
  return [planned, stopped, breakAfter < Infinity && "left", isBusyAtFirst && refusalsOn(wire).busy];
}

async function simulate(
  chance: Chance,
  { wire, at, methods }: (typeof wires)[number],
  seen: Set<string>,
): Promise<void> {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setImmediate", "performance", "Date"] });
  vi.spyOn(Math, "random").mockImplementation(() => chance.fraction());
  const isCalm = chance.oneIn(3);
  const plans = Array.from({ length: 30 }, (_, id) => planCall(chance, id, methods, wire !== "gob-rpc2"));
  const work = new Workload(plans);
  const logger = recordingLogger();
  const hmacKey = wire.startsWith("petrel") ? chance.pick([undefined, "k"]) : undefined;
  const shared = { logger, hmacKey, compression: chance.pick([undefined, "deflate"]) };
  // Only Petrel tells a peer its limits, so elsewhere even a sound link turns away what does not fit.
  const limits = () => randomLimits(chance, isCalm && !wire.startsWith("petrel"));
  const server = new Server({ ...shared, ...limits() });
  server.add(Pipe, work.handlers);
  const streams: Duplex[] = [];
  const join = () => {
    // HTTP takes a socket for each call in flight.
    const isSound = isCalm || streams.length > (at ? 40 : 6);
    const cutAfter = isSound ? Infinity : 1 + chance.below(chance.pick([1500, 20_000, 500_000]));
    // Only a wire with heartbeats can find out that its link has fallen silent.
    const cuts = wire === "petrel" ? (["reset", "ended", "silent"] as const) : (["reset", "ended"] as const);
    const longestStallMs = isCalm ? 100 : chance.pick([100, 3000]);
    const ends = faultyLink(chance, { cutAfter, cuts, longestStallMs });
    streams.push(...ends);
    return ends;
  };
  const dial = () => {
    const [ours, theirs] = join();
    server.accept(theirs, { wire });
    return ours;
  };
  if (at) {
    simulateNetwork(join);
    await server.listen(at, { wire });
  }
  const onConnect = (link: Connection) => link.add(Pipe, work.handlers);
  let opened: Awaited<ReturnType<typeof attempt<Connection>>> | undefined;
  attempt(connect(at ?? dial, { ...shared, ...limits(), wire, onConnect })).then((result) => (opened = result));
  await runUntil(() => opened !== undefined);
  expect(opened?.ok || (!isCalm && opened?.error.name)).toBeOneOf([true, "Unavailable", "ReadFailed", "BadHmac"]);
  const connection = opened?.ok ? opened.value : undefined;

  if (connection !== undefined) {
    for (const plan of plans) {
      const fromServer = wire !== "petrel-0.36" && chance.oneIn(4);
      const start = () => work.call((fromServer && [...server.connections][0]) || connection, plan);
      setTimeout(start, chance.pick([0, chance.below(100)]));
    }
    const anyLink = { close: (options) => [...server.connections][0]?.close(options) };
    if (!isCalm && !chance.oneIn(4)) {
      const closing = chance.pick([server, connection, anyLink, anyLink]);
      setTimeout(() => closing.close({ graceMs: chance.pick([0, 20, 5000]) }), chance.below(chance.pick([20, 120])));
    }
    await runUntil(() => plans.every(({ outcomes }) => outcomes.length > 0));
    expect(
      plans.filter(({ outcomes }) => outcomes.length !== 1),
      "calls that did not settle once",
    ).toEqual([]);
  }
  const load = loadOf(server);
  const isIdle = () => load.calls === 0 && load.bytes === 0 && work.unfinished === 0;
  // A notification is done for its caller once it is written, so only a sound link and no deadline promise that it runs.
  const mustRun = (plan: Plan) =>
    plan.outcomes[0] === "ok" && (plan.method !== "tell" || (isCalm && plan.stop !== "deadline"));
  await runUntil(() => isIdle() && plans.filter(mustRun).every(({ runs }) => runs > 0));
  expect([load.calls, load.bytes, work.unfinished], "held while idle").toEqual([0, 0, 0]);

  let closed = false;
  Promise.all([connection?.close(), server.close()]).then(() => (closed = true));
  await runUntil(() => closed);
  // A failed `connect` leaves nothing to wait on while its link writes its last words.
  await vi.advanceTimersByTimeAsync(connection ? 20 : 1000);
  for (const plan of plans) {
    const [outcome] = plan.outcomes;
    seen.add(outcome);
    const blame = JSON.stringify(plan);
    if (plan.method !== "ask") expect(plan.runs, blame).toBeLessThanOrEqual(1);
    if (outcome === "Busy" || outcome === "Unavailable") expect(plan.runs, blame).toBe(0);
    if (mustRun(plan)) expect(plan.runs, blame).toBeGreaterThan(0);
    if (isCalm) expect(calmOutcomes(plan, wire), blame).toContain(outcome);
  }
  expect(work.problems).toEqual([]);
  expect(logger.lines.filter(({ level, fields }) => level === "error" || fields.err?.status === 497)).toEqual([]);
  const open = streams.filter((stream) => !stream.destroyed).length;
  const left = { closed, open, timers: vi.getTimerCount(), listeners: getEventListeners(work.signal, "abort") };
  expect(left).toEqual({ closed: true, open: 0, timers: 0, listeners: [] });
  expect(countersOf(server)).toEqual(NOTHING_HELD);
  vi.restoreAllMocks();
}

test.each(wires)(
  "random calls keep their promises on $wire, over a link that splits, delays, stalls and cuts (%#)",
  async (wire) => {
    // A wire's code is loaded on its first use, which the simulated clock would not wait for.
    const first = testServer();
    await (await connect(wire.at ? await first.listen("http://127.0.0.1:0") : first, { wire: wire.wire })).close();
    await first.close();
    const seen = new Set<string>();
    await forSeeds(wire.runs, (chance) => simulate(chance, wire, seen));
    const expected = ["ok", "Cancelled", "DeadlineExceeded", "ReadFailed", ...Object.values(refusalsOn(wire.wire))];
    if (wire.methods.includes("pull")) expected.push("left");
    expect([...seen]).toEqual(expect.arrayContaining(expected));
  },
);
