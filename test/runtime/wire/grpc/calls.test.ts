// Between two of our peers, a call is what it would be on Petrel.
import { setTimeout as sleep } from "node:timers/promises";
import { type Call, RpcError, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { deferred } from "../../../../runtime/support/deferred.js";
import { generate } from "../../../support/generate.js";
import { blob, connectProbe, probe, probeHandlers, serveProbe, sizeOf, ways } from "../../../support/grpc.js";
import { countersOf, NOTHING_HELD } from "../../../support/internals.js";
import { aborted, collect, failureOf, testConnect } from "../../../support/peers.js";
import { eventually } from "../../../support/till.js";

const newer = await generate(`
package probe.v1
service Probe { rpc added(), rpc talk(stream string): stream string, rpc repeat(string): string, rpc look(string): string }`);
const loose = await generate(
  "package probe.v1\nmessage Note { text: string = 1 }\nservice Probe { rpc check(Note): Note }",
);

const UNICODE = " \t\n100% whitespace\r\nand BMP ☺ and non-BMP 😈\t\n ";

function feed() {
  const { readable, writable } = new TransformStream();
  return { items: readable, writer: writable.getWriter() };
}

describe.each(ways)("$title", (way) => {
  async function start(handlers = {}, serving = {}, calling = {}) {
    const served = await serveProbe(handlers, serving, way);
    return { ...served, ...(await connectProbe(served.address, { ...way.calling, ...calling })) };
  }

  test("unary calls: empty, bare text, large, and many at once", async () => {
    const { client, server, connection } = await start();
    expect(await client.empty()).toBeUndefined();
    expect(await Promise.all(["", UNICODE].map((text) => client.echo(text)))).toEqual(["", UNICODE]);
    expect(sizeOf(await client.unary(blob(1_271_828, 1_314_159)))).toBe(1_314_159);
    const sizes = Array.from({ length: 100 }, (_, index) => 2000 + index);
    expect(await Promise.all(sizes.map((size) => client.unary(blob(9, size)).then(sizeOf)))).toEqual(sizes);
    expect(await new newer.ProbeClient(connection).repeat("alias")).toBe("alias");
    expect(server.stats()["Probe.unary"].calls).toBe(101);
    await connection.close();
    await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  });

  test("streams each way, and empty ones", async () => {
    const { client } = await start();
    const sizes = [31_415, 9, 0, 2653, 1_158_979, 1];
    expect(await client.upload(sizes.map((size) => blob(size)))).toEqual({ items: 6, size: 1_193_057 });
    expect((await collect(client.download({ sizes }))).map(sizeOf)).toEqual(sizes);
    expect(await client.upload([])).toEqual({ items: 0, size: 0 });
    expect(await collect(client.download({ sizes: [] }))).toEqual([]);
    expect(await collect(client.chat([]))).toEqual([]);
  });

  test("ping-pong, with the server's metadata coming first", async () => {
    const { client } = await start({
      chat(requests, call: Call) {
        call.sendMetadata({ ready: "yes" });
        return probeHandlers().chat(requests);
      },
    });
    const { items, writer } = feed();
    const ready = deferred();
    const replies = client.chat(items, { onMetadata: ready.resolve })[Symbol.asyncIterator]();
    expect(await ready.promise).toMatchObject({ ready: "yes" });
    for (const size of [31_415, 9, 2653, 58_979]) {
      await writer.write(blob(size + 1, size));
      expect(sizeOf((await replies.next()).value)).toBe(size);
    }
    await writer.close();
    expect((await replies.next()).done).toBe(true);
  });

  test("a notification is a unary call", async () => {
    const seen: string[] = [];
    const { client } = await start({ note: ({ text }, call: Call) => void seen.push(`${call.kind} ${text}`) });
    await client.note({ text: "a" });
    expect(seen).toEqual(["notify a"]);
  });

  test("metadata as headers and trailers, also with a failure", async () => {
    const annotate = (call: Call) => {
      call.sendMetadata(call.metadata);
      call.sendMetadata({ cost: "1" }, { trailing: true });
      call.sendMetadata({ cost: "2" }, { trailing: true });
    };
    const { client } = await start({
      empty: annotate,
      echo(_text, call: Call) {
        annotate(call);
        throw new probe.Taken();
      },
      download: (_plan, call: Call) => annotate(call) ?? [blob(1)],
    });
    const metadata = { "x-token": "a b", "x-key-bin": "qw==" };
    for (const make of [
      (options) => client.empty(options),
      (options) => failureOf(client.echo("", options)),
      (options) => collect(client.download({ sizes: [] }, options)),
    ]) {
      const received: unknown[] = [];
      await make({ metadata, onMetadata: (...args) => received.push(args) });
      expect(received).toEqual([[expect.objectContaining(metadata)], [{ cost: "1, 2" }, { trailing: true }]]);
    }
    for (const bad of [{ "grpc-status": "0" }, { "a-bin": "%" }, { "a!": "" }, { a: "é" }]) {
      expect((await failureOf(client.empty({ metadata: bad }))).name).toBe("Invalid");
    }
    expect((await failureOf(client.empty({ metadata: { a: "x".repeat(20_000) } }))).name).toBe("TooLarge");
  });

  test("each error is what it is on Petrel", async () => {
    const thrown = {
      refused: () => new probe.Refused({ reason: UNICODE }),
      missing: () => new probe.Missing(UNICODE),
      taken: () => new probe.Taken(),
      denied: () => new RpcError(Status.Denied, UNICODE),
      anonymous: () => new RpcError(Status.Unauthenticated, "who?"),
      invalid: () => new RpcError(Status.Invalid, "no", { issues: [{ path: "a[0].b", message: "is é" }] }),
      busy: () => new RpcError(Status.Busy, "later", { retryAfterMs: 1234 }),
      bug: () => new Error("a secret"),
    };
    const echo = (name) => Promise.reject(thrown[name]());
    const { client, server } = await start({ echo }, {}, { retry: false });
    const onPetrel = new probe.ProbeClient(await testConnect(server, { retry: false }));
    const codes = [];
    for (const name of Object.keys(thrown)) {
      const [here, there] = await Promise.all([client, onPetrel].map((one) => failureOf(one.echo(name))));
      const { grpcCode, ...rest } = here;
      codes.push(grpcCode);
      expect([here.constructor, rest]).toEqual([there.constructor, { ...there }]);
      if (name === "bug") expect(here.message).not.toContain("secret");
      else expect(here.message).toBe(there.message);
    }
    expect(codes.join(" ")).toBe(
      "FAILED_PRECONDITION NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED UNAUTHENTICATED INVALID_ARGUMENT UNAVAILABLE UNKNOWN",
    );
  });

  test("a status after the items of a stream, an undeclared one, and one too large for trailers", async () => {
    const look = (text) => Promise.reject(new probe.Missing(text));
    const { client, connection } = await start({ look });
    const stream = client.download({ sizes: [70_000], thenRefuse: "no" })[Symbol.asyncIterator]();
    expect(sizeOf((await stream.next()).value)).toBe(70_000);
    expect(await failureOf(stream.next())).toMatchObject({ name: "Refused", details: { reason: "no" } });
    expect(await failureOf(new newer.ProbeClient(connection).look("a"))).toMatchObject({
      name: "UnknownStatus",
      status: 4004,
    });
    expect((await failureOf(client.look("é".repeat(10_000)))).details).toBe("é".repeat(10_000));
    expect((await failureOf(client.look("x".repeat(100_000)))).name).toBe("TooLarge");
  });

  test("an unknown method, an invalid request, and messages that are too large", async () => {
    const { client, connection } = await start({}, { maxPayload: 1000 }, { maxPayload: 5000 });
    const other = new newer.ProbeClient(connection);
    expect((await failureOf(other.added())).name).toBe("UnknownMethod");
    expect((await failureOf(collect(other.talk(feed().items)))).name).toBe("UnknownMethod");
    const invalid = await failureOf(new loose.ProbeClient(connection).check({ text: "" }));
    expect(invalid).toMatchObject({
      name: "Invalid",
      issues: [{ path: "text", message: "must have at least 1 character" }],
    });
    expect((await failureOf(client.unary(blob(500_000)))).name).toBe("TooLarge");
    expect((await failureOf(client.upload([blob(1), blob(2000)]))).name).toBe("TooLarge");
    expect((await failureOf(client.unary(blob(1, 6000)))).name).toBe("TooLarge");
    expect((await failureOf(collect(client.download({ sizes: [1, 6000] })))).name).toBe("TooLarge");
    expect(await client.echo("still")).toBe("still");
  });

  test("a cancelled upload is not taken for a whole one", async () => {
    const started = deferred();
    const ended = deferred();
    const upload = (requests) =>
      collect(started.resolve() ?? requests).then(() => ended.resolve("whole"), ended.resolve);
    const { client } = await start({ upload });
    const controller = new AbortController();
    const failure = failureOf(client.upload(feed().items, { signal: controller.signal }));
    await started.promise;
    controller.abort();
    expect([(await failure).name, (await ended.promise).name]).toEqual(["Cancelled", "Cancelled"]);
  });

  test("a deadline reaches the handler", async () => {
    const started = deferred<Call>();
    const { client } = await start({ echo: (_text, call) => started.resolve(call) ?? aborted(call.signal) });
    await client.empty();
    expect((await failureOf(client.echo("", { timeoutMs: 300 }))).name).toBe("DeadlineExceeded");
    const call = await started.promise;
    expect([(await aborted(call.signal)).name, typeof call.deadline]).toEqual(["DeadlineExceeded", "number"]);
  });

  test("a slow reader stalls its own producer, either way, and leaving stops it", async () => {
    const made = { down: 0, up: 0 };
    const stopped = deferred();
    const noise = { data: Uint8Array.from({ length: 30_000 }, () => Math.random() * 256), replySize: 0 };
    function* endless(side) {
      try {
        for (; ; made[side]++) yield noise;
      } finally {
        if (side === "down") stopped.resolve();
      }
    }
    const { client } = await start({ download: () => endless("down"), upload: (_items, call) => aborted(call.signal) });
    const controller = new AbortController();
    const failure = failureOf(client.upload(endless("up"), { signal: controller.signal }));
    const items = client.download({ sizes: [] })[Symbol.asyncIterator]();
    await items.next();
    // HTTP/1.1 has only the sockets' buffers to fill.
    for (let before = -1; before !== made.down + made.up; await sleep(100)) {
      before = made.down + made.up;
      expect(before).toBeLessThan(1500);
    }
    expect(await client.echo("beside")).toBe("beside");
    for (let count = made.down + 20; count > 0; count--) await items.next();
    await items.return();
    await stopped.promise;
    controller.abort();
    await failure;
  });

  test("onConnect, interceptors and retries work as on any wire", async () => {
    let attempts = 0;
    const seen: string[] = [];
    const guard = (call: Call, next) => {
      seen.push(`${call.name} ${call.connection.state.user}`);
      if (++attempts < 3) throw new RpcError(Status.Busy, "later", { retryAfterMs: 1 });
      return next();
    };
    const onConnect = async (link) => {
      await sleep(1);
      link.state.user = link.certificate?.subject.CN ?? "anyone";
    };
    const { client } = await start({}, { interceptors: [guard], onConnect });
    expect(await client.upload([blob(1), blob(2)])).toEqual({ items: 2, size: 3 });
    expect(seen).toEqual(Array(3).fill(`Probe.upload ${way.calling.tls ? "billing" : "anyone"}`));
    const refusing = await start({}, { onConnect: () => Promise.reject(new RpcError(Status.Denied, "not you")) });
    expect(await failureOf(refusing.client.empty())).toMatchObject({ name: "Denied", message: "not you" });
  });

  test("closing finishes the calls in progress, and a crash fails them as lost", async () => {
    const started = deferred();
    const released = deferred();
    const { client, server } = await start({ echo: (text) => started.resolve() ?? released.promise.then(() => text) });
    const reply = client.echo("kept");
    await started.promise;
    const closed = server.close();
    released.resolve();
    expect(await reply).toBe("kept");
    await closed;
    const other = await start();
    const { items, writer } = feed();
    const replies = other.client.chat(items)[Symbol.asyncIterator]();
    await writer.write(blob(1, 1));
    await replies.next();
    await other.server.close({ graceMs: 0 });
    expect((await failureOf(replies.next())).name).toBe("ReadFailed");
  });
});
