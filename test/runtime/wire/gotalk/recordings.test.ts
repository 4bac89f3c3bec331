// The conversations of gotalk v1.3.7, with one end or the other replaced by ours.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { collect, failureOf, testConnect, testServer } from "../../../support/peers.js";
import { ScriptedPeer } from "../../../support/scripted-peer.js";
import { eventually, gate } from "../../../support/till.js";
import { Go, GoClient, goHandlers, id, Page, sized } from "./support.js";

const recordings = JSON.parse(readFileSync(new URL("../../../fixtures/gotalk/v1.json", import.meta.url), "utf8"));
const wire = "gotalk";
const bytes = (text: string) => new Uint8Array(Buffer.from(text));
const texts = async (items) => (await collect(items)).map((item) => Buffer.from(item).toString());
const outcomeOf = async (call) => (({ name, message }) => `${name}: ${message}`)(await failureOf(call));
const system = (name, message, issues = undefined, retryAfterMs = undefined) =>
  `${name} [${Status[name]}]: ${JSON.stringify({ message, issues, retryAfterMs })}`;
const error = (number, text) => `E${id(number)}${sized(text)}`;
const retry = (number) => `e${id(number)}0000012c${sized(system("Busy", "request rate limit", undefined, 300))}`;
const busy = () => Promise.reject(new RpcError(Status.Busy, "request rate limit", { retryAfterMs: 300 }));
const failed = (name) => `The handler of ${name} failed`;

/** `changed` has what our end says in place of a recorded message, by its order. */
function scriptOf(index: number, changed = {}) {
  const side = (from) =>
    recordings[index][from].map(({ order, hex, frame }) => ({
      order,
      from,
      frame,
      text: changed[order] ?? Buffer.from(hex, "hex").toString("latin1"),
    }));
  return [...side("client"), ...side("server")].sort((one, other) => one.order - other.order);
}

async function play(script, ours: string, peer: ScriptedPeer, size: number, afterEach = (_order) => {}) {
  for (const { from, text, order } of script) {
    if (from !== ours) await peer.say(text, size);
    else if (text instanceof RegExp) expect(await peer.hear(13)).toMatch(text);
    else expect(await peer.hear(text.length), `message ${order}`).toBe(text);
    afterEach(order);
  }
}

const heartbeat = /^h0000[\da-f]{8}$/;
const strip = (list) => list.filter(([index]) => recordings[index].transport === undefined);

/** Where our server differs from Go's, on purpose. */
const asServer = {
  // No value is `null`, since Go's own typed call cannot read an empty result.
  1: { changed: { 4: `R${id(0)}${sized("null")}`, 6: `R${id(1)}${sized("null")}` } },
  // A refusal has our form, so that our callers can type it, and the text of an exception stays in the log.
  2: {
    changed: {
      4: error(0, system("Denied", "out of stock")),
      8: error(2, system("Invalid", "must be an object", [{ path: "", message: "must be an object" }])),
      10: error(3, failed("panic")),
    },
  },
  5: { slowUntil: 5 },
  // An error is the end of a stream, and needs no other.
  9: { changed: { 6: error(0, failed("streamFail")), 7: "" } },
  // We say what is wrong with the call, rather than deny the name.
  10: {
    changed: {
      4: error(0, system("Unsupported", "count is a serverStream method, but the call was unary")),
      6: error(1, system("Unsupported", "echo is a unary method, but the call was duplex")),
    },
  },
  // Streams are on, and a part that follows a refusal is dropped rather than fatal.
  11: { changed: { 4: `S${id(0)}${sized("one")}` } },
  12: {
    handlers: { streamEcho: () => Promise.reject(new Error("no")) },
    changed: { 4: error(0, failed("streamEcho")) },
    staysOpen: true,
  },
  13: { slowUntil: 5, busyOnce: "echo", changed: { 5: retry(1) } },
  14: { handlers: { count: (bytes) => (bytes[0] === 98 ? busy() : new Promise(() => {})) }, changed: { 5: retry(1) } },
  15: { options: { heartbeatMs: 30 }, changed: { 3: heartbeat, 5: heartbeat }, saysMore: true },
  // We never wait for heartbeats, so silence closes nothing.
  16: { changed: { 3: "" }, staysOpen: true },
  // We send the error that gotalk's README promises.
  18: { last: "f00000001" },
};

describe.each([
  ["whole", Infinity],
  ["a byte at a time", 1],
])("%s", (_how, size) => {
  const all = strip(recordings.map(({ title }, index) => [index, title]));

  test.each(all)("as the server of %i: %s", async (index) => {
    const { changed, handlers, options, slowUntil, busyOnce, last = "", staysOpen, saysMore } = asServer[index] ?? {};
    const slow = gate();
    let refusals = 0;
    const server = testServer(options);
    const given = {
      slow: () => slow.opened.then(() => "done"),
      ...(busyOnce && { echo: (request) => (refusals++ === 0 ? busy() : request) }),
    };
    server.add(Go, goHandlers({ ...given, ...handlers }));
    const peer = new ScriptedPeer();
    await server.accept(peer.stream, { wire });
    await play(scriptOf(index, changed), "server", peer, size, (order) => order === slowUntil && slow.open());
    if (recordings[index].closedFirst === "server" && !staysOpen)
      await eventually(() => expect(peer.isClosed).toBe(true));
    else expect(peer.isClosed).toBe(false);
    if (!saysMore) expect(peer.heard).toBe(last);
  });

  /** What our client does to make each recording's calls, and what it then sees. */
  const asClient = {
    0: {
      async run(go) {
        const echoed = [];
        for (const text of ["hello", "", "héllo 世界"]) echoed.push(Buffer.from(await go.echo(bytes(text))).toString());
        return [echoed, await go.greet({ name: "Ada" }), await go.upper("hi")];
      },
      sees: [["hello", "", "héllo 世界"], { greeting: "Hello Ada" }, "hi!"],
    },
    // Unlike Go's client, we read an empty result as no value.
    1: { run: async (go, raw) => [(await raw.dispatch("void")).status, await go.nothing()], sees: [200, undefined] },
    2: {
      run: async (go, raw) => [
        await outcomeOf(go.fail()),
        (await raw.dispatch("nope", "null")).status,
        (await raw.dispatch("greet", "7")).status,
        await outcomeOf(go.panic()),
        (await go.echo(bytes("after"))).length,
      ],
      sees: ["HandlerFailed: out of stock", Status.UnknownMethod, Status.Invalid, "HandlerFailed: boom", 5],
    },
    3: {
      async run(go, raw, pongs) {
        await go.ping({ name: "Ada" });
        await raw["~call"]({ ...Go.methods.echo, name: "unknown", kind: "notify" }, bytes(""));
        await go.echo(bytes("after"));
        return pongs;
      },
      sees: [{ name: "Ada" }],
    },
    4: { run: (go) => go.askBack(), sees: "you are the client" },
    5: { run: (go) => Promise.all([go.slow(), go.echo(bytes("quick"))]), sees: ["done", bytes("quick")] },
    6: { run: (go) => texts(go.streamEcho([bytes("one"), bytes("two")])), sees: ["one", "two"] },
    7: { run: (go) => collect(go.count(bytes("go"))), sees: [1, 2, 3] },
    8: { run: (go) => collect(go.count(bytes(""))), sees: [1, 2, 3] },
    9: { run: (go) => outcomeOf(collect(go.streamFail(bytes("x")))), sees: "HandlerFailed: disk full" },
    10: {
      run: async (_go, raw) => [
        (await raw.dispatch("count", "x")).status,
        await outcomeOf(collect(raw["~call"]({ ...Go.methods.streamEcho, name: "echo" }, stalled("x")))),
      ],
      sees: [Status.UnknownMethod, 'UnknownMethod: unknown operation "echo"'],
    },
    11: {
      run: (go) => outcomeOf(collect(go.streamEcho(stalled("one")))),
      sees: "Unsupported: stream requests not supported",
    },
    // We send no part after a refusal, since Go would hang up.
    12: {
      changed: { 5: "" },
      run: (go) => outcomeOf(collect(go.streamEcho(stalled("one")))),
      sees: "Unsupported: stream requests not supported",
    },
    13: { run: (go) => Promise.all([go.slow(), go.echo(bytes("quick"))]), sees: ["done", bytes("quick")] },
    14: {
      options: { retry: false },
      async run(_go, raw) {
        const count = (text) => collect(raw["~call"]({ ...Go.methods.streamEcho, name: "count" }, stalled(text)));
        count("a").catch(() => {});
        const { name, message, retryAfterMs } = await failureOf(count("b"));
        return [name, message, retryAfterMs];
      },
      sees: ["Busy", "request rate limit", 300],
    },
    15: {
      options: { heartbeatMs: 30 },
      changed: { 4: heartbeat, 6: heartbeat },
      run: () => "idle",
      sees: "idle",
      saysMore: true,
    },
    16: {
      run: async (_go, raw) => (await raw.closed).message,
      sees: expect.stringContaining("closed the connection for a timeout"),
    },
    // Our ids are Go's, and our digits are in lower case.
    17: {
      changed: { 3: `r${id(0)}004echo0000000ahelloworld`, 4: `R${id(0)}0000000Ahelloworld` },
      run: (go) => go.echo(bytes("helloworld")),
      sees: bytes("helloworld"),
    },
    // In these three the client is at fault, which ours never is. So the server's words are the client's.
    18: { changed: { 1: "01", 2: "02" }, fails: "does not speak gotalk v1", last: "f00000001" },
    19: {
      changed: { 3: "" },
      run: async (_go, raw) => (await raw.closed).message,
      sees: expect.stringContaining("for a bad message"),
    },
    20: {
      changed: { 3: "", 4: `r${id(0)}004echo00000002hi`, 5: `R000900000002okR${id(0)}00000002hi` },
      run: (go) => go.echo(bytes("hi")),
      sees: bytes("hi"),
    },
  };

  test.each(all)("as the client of %i: %s", async (index) => {
    const { changed, options, run, sees, fails, last = "", saysMore } = asClient[index];
    const peer = new ScriptedPeer();
    const pongs = [];
    const onConnect = (link) =>
      link.add(Page, { whoami: () => "the client", pong: (person) => void pongs.push(person) });
    const connecting = testConnect(peer.stream, { wire, onConnect, ...options });
    const seen = connecting.then((connection) => run(new GoClient(connection), connection, pongs));
    const [outcome] = await Promise.all([
      fails ? failureOf(seen) : seen,
      play(scriptOf(index, changed), "client", peer, size),
    ]);
    expect(fails ? outcome.message : outcome).toEqual(fails ? expect.stringContaining(fails) : sees);
    if (!saysMore) await eventually(() => expect(peer.heard).toBe(last));
  });
});

/** A stream that has one item, and stays open. */
async function* stalled(text: string) {
  yield bytes(text);
  await new Promise(() => {});
}

describe.each([
  ["as recorded", Infinity],
  ["a byte a message", 1],
])("over WebSocket, %s", (_how, size) => {
  /** Each message of ours must be the recorded one, alone. */
  async function playOn(socket, heard, script, ours) {
    for (const { from, text, frame } of script.filter(({ text }) => text !== "")) {
      if (from === ours) {
        await eventually(() => expect(heard).not.toEqual([]));
        expect(heard.shift()).toBe(text);
        continue;
      }
      for (let at = 0; at < text.length; at += size)
        socket.send(Buffer.from(text.slice(at, at + size), "latin1"), { binary: frame !== "text" });
    }
  }
  function listenTo(socket) {
    const heard = [];
    socket.on("message", (data) => heard.push(data.toString("latin1")));
    onTestFinished(() => socket.terminate());
    return heard;
  }

  test.each([21, 22])("as the server of %i", async (index) => {
    const server = testServer();
    server.add(Go, goHandlers());
    const socket = new WebSocket(await server.listen("ws://127.0.0.1:0/gotalk/", { wire }));
    const heard = listenTo(socket);
    await once(socket, "open");
    const refusal = system("Denied", "out of stock");
    const changed = index === 21 ? { 10: `E0001${sized(refusal).slice(0, 8)}`, 11: refusal } : {};
    await playOn(socket, heard, scriptOf(index, changed), "server");
  });

  test.each([21, 22])("as the client of %i, with an origin, which Go demands", async (index) => {
    const site = new WebSocketServer({ host: "127.0.0.1", port: 0 });
    onTestFinished(() => site.close());
    await once(site, "listening");
    const host = `127.0.0.1:${site.address().port}`;
    const pongs = [];
    const onConnect = (link) => link.add(Page, { whoami: () => "the page", pong: (person) => void pongs.push(person) });
    // Our ids are Go's, our first heartbeat comes later, and we keep each piece apart.
    const withOurIds = (text) =>
      text.replace(/^([rRE])000(\d)/, (_, letter, digit) => letter + id(digit - (index - 21)));
    const apart = [
      ["client", "01"],
      ["server", "01"],
      ...["hi", "yo"].flatMap((text, at) => [
        ["client", `r${id(at)}004echo00000002`],
        ["client", text],
        ["server", `R${id(at)}00000002`],
        ["server", text],
      ]),
    ];
    const script =
      index === 21
        ? scriptOf(index, { 3: "" }).map((one) => ({ ...one, text: withOurIds(one.text) }))
        : apart.map(([from, text]) => ({ from, text }));
    const played = new Promise((resolve) => {
      site.on("connection", (socket, { headers }) =>
        resolve(playOn(socket, listenTo(socket), script, "client").then(() => headers.origin)),
      );
    });
    const go = new GoClient(await testConnect(`ws://${host}/gotalk/`, { wire, onConnect }));
    if (index === 21) {
      const seen = [await go.greet({ name: "Ada" }), await outcomeOf(go.fail()), await go.askBack()];
      expect(seen).toEqual([{ greeting: "Hello Ada" }, "HandlerFailed: out of stock", "you are the page"]);
      await go.ping({ name: "Ada" });
      await eventually(() => expect(pongs).toEqual([{ name: "Ada" }]));
    } else {
      for (const text of ["hi", "yo"]) expect(await go.echo(bytes(text))).toEqual(bytes(text));
    }
    expect(await played).toBe(`http://${host}`);
  });
});
