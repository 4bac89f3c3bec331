// The simulation's calls on gRPC and Connect. node:http2 does not heed a simulated clock, so these run in real time.
import { createServer as createHttp1Server } from "node:http";
import { connect as connectSocket, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { attempt, connect } from "petrel-rpc";
import { expect, test } from "vitest";
import { type Chance, forSeeds } from "../support/chance.js";
import { envelope, listenLocally, rawSession, serveProbe, wrapped } from "../support/grpc.js";
import { countersOf, NOTHING_HELD } from "../support/internals.js";
import { recordingLogger, testServer } from "../support/peers.js";
import { Pipe } from "../support/pipe.js";
import { eventually } from "../support/till.js";
import { planCall, Workload } from "./workload.js";

/** A relay that cuts its first few sockets after some bytes. */
function faultyRelay(chance: Chance, address: string, cuts: number) {
  let count = 0;
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connectSocket({ port: Number(new URL(address).port), host: "127.0.0.1", noDelay: true });
    let left = count++ < cuts ? 200 + chance.below(chance.pick([1500, 20_000, 500_000])) : Infinity;
    const cut = chance.pick(["resetAndDestroy", "end"]);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on("error", () => to.destroy()).on("end", () => to.end());
      from.on("data", (chunk) => {
        if (left <= 0) return;
        to.write(chunk.subarray(0, left));
        left -= chunk.length;
        if (left <= 0) for (const socket of [near, far]) socket[socket.connecting ? "destroy" : cut]();
      });
    }
  });
  return listenLocally(relay);
}

test.each([
  ["grpc", "HTTP/2"],
  ["connect", "HTTP/2"],
  ["connect", "HTTP/1.1"],
])(
  "random calls keep their promises on %s and %s, over links that are cut and servers that close",
  async (wire, version) => {
    await forSeeds(6, async (chance) => {
      const isCalm = chance.oneIn(3);
      const plans = Array.from({ length: 30 }, (_, id) =>
        planCall(chance, id, ["echo", "ask", "pull", "push", "both", "tell"]),
      );
      const work = new Workload(plans);
      const logger = recordingLogger();
      const options = () => ({
        logger,
        compression: chance.pick([undefined, "deflate"]),
        maxCalls: chance.pick([4, 1024]),
        streamWindow: chance.pick([1, 500, 2 ** 18]),
      });
      const server = testServer(options());
      server.add(Pipe, work.handlers);
      const address = await (version === "HTTP/2"
        ? server.listen("http://127.0.0.1:0", { wire })
        : listenLocally(createHttp1Server(await server.httpHandler({ wire }))));
      const retry = { baseDelayMs: 1, maxDelayMs: 10 };
      const opened = await attempt(
        connect(await faultyRelay(chance, address, isCalm ? 0 : 4), { ...options(), wire, retry }),
      );
      if (!opened.ok) return expect([isCalm, opened.error.name]).toEqual([false, "Unavailable"]);
      const closing = isCalm ? undefined : chance.pick([undefined, server, opened.value]);
      const [closeAfterMs, graceMs] = [chance.below(100), chance.pick([0, 20, 5000])];
      await Promise.all([
        ...plans.map((plan) => sleep(chance.pick([0, chance.below(60)])).then(() => work.call(opened.value, plan))),
        sleep(closeAfterMs).then(() => closing?.close({ graceMs })),
      ]);
      await opened.value.close();
      await eventually(() => expect([countersOf(server), work.unfinished]).toEqual([NOTHING_HELD, 0]));
      for (const plan of plans) {
        const [outcome] = plan.outcomes;
        const blame = JSON.stringify(plan);
        if (plan.method !== "ask") expect(plan.runs, blame).toBeLessThanOrEqual(1);
        if (outcome === "Busy" || outcome === "Unavailable") expect(plan.runs, blame).toBe(0);
        if (outcome === "ok") expect(plan.runs, blame).toBeGreaterThan(0);
        const lost = isCalm ? [] : ["ReadFailed", "Unavailable"];
        expect(["ok", "Refused", "Busy", "Cancelled", "DeadlineExceeded", "left", ...lost], blame).toContain(outcome);
      }
      expect([work.problems, logger.of("error")]).toEqual([[], []]);
    });
  },
);

test("any body and headers get an answer, and leave nothing behind", async () => {
  const logger = recordingLogger();
  const { server, address } = await serveProbe({}, { logger, maxPayload: 500, reflection: true });
  const { ask, session } = rawSession(address);
  const types = ["grpc", "grpc+json", "grpc-web", "grpc-web-text", "proto", "json", "connect+proto", "connect+json"];
  const paths = [
    "Echo",
    "Check",
    "Upload",
    "Chat",
    "Download",
    "/grpc.health.v1.Health/Check",
    "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
  ];
  await forSeeds(300, async (chance) => {
    const noise = () =>
      Buffer.from(Array.from({ length: chance.below(12) }, () => chance.pick([0, 1, 10, chance.below(256)])));
    const message = () =>
      chance.pick([noise(), wrapped("a"), Buffer.from('{"text":"a"}'), Buffer.from('{"sizes":[null]}')]);
    const part = () => chance.pick([message(), envelope(message()), envelope(message(), chance.pick([1, 2, 128]))]);
    const encoding = chance.pick(["grpc-encoding", "content-encoding", "connect-content-encoding", "x-none"]);
    const headers = { "content-type": `application/${chance.pick(types)}`, [encoding]: "gzip" };
    const answer = await ask(chance.pick(paths), Buffer.concat(Array.from({ length: chance.below(4) }, part)), headers);
    expect(answer.headers[":status"]).toBeOneOf([200, 400, 404, 429, 500, 501]);
  });
  session.destroy();
  await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  expect(logger.of("error")).toEqual([]);
});
