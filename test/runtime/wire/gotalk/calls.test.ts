// What the recordings do not show: our own errors, stopping streams, limits, and bad input.
import { RpcError, Status } from "petrel-rpc";
import { expect, onTestFinished, test, vi } from "vitest";
import { aborted, collect, failureOf, recordingLogger, testConnect, testServer } from "../../../support/peers.js";
import {
  bytes,
  never,
  Pipe,
  PipeClient,
  pipeHandlers,
  pipePair,
  pipeServer,
  Refused,
  settledCount,
  text,
} from "../../../support/pipe.js";
import { turn } from "../../../support/raw-peer.js";
import { ScriptedPeer } from "../../../support/scripted-peer.js";
import { connectTill, eventually, gate, serveTill } from "../../../support/till.js";
import { id, named, scriptedClient, sized } from "./support.js";

const wire = "gotalk";
const pair = (handlers = {}, options = {}, own = {}) => pipePair(handlers, options, { wire, ...own });

test.each(["tcp", "ws"])("every shape of call goes both ways over %s", async (scheme) => {
  const server = pipeServer();
  const onConnect = (link) => link.add(Pipe, pipeHandlers());
  const connection = await testConnect(await server.listen(`${scheme}://127.0.0.1:0`, { wire }), { wire, onConnect });
  await eventually(() => expect(server.connections.size).toBe(1));
  const large = "é".repeat(400_000);
  for (const pipe of [connection, ...server.connections].map((one) => new PipeClient(one))) {
    expect(text(await pipe.echo(bytes(large)))).toBe(large);
    expect((await collect(pipe.pull(bytes("a")))).map(text)).toEqual(["a"]);
    expect([await pipe.push([]), await pipe.push(["a", "b"].map(bytes))].map(text)).toEqual(["", "ab"]);
    const many = Array.from({ length: 5000 }, (_, index) => `${index}`.repeat(100));
    expect((await collect(pipe.both(many.map(bytes)))).map(text)).toEqual(many);
  }
});

test("declared statuses and system errors keep their types, and metadata is Unsupported", async () => {
  const { pipe, connection } = await pair({
    echo: () => Promise.reject(new Refused("why ]: é")),
    ask: () => Promise.reject(new RpcError(Status.Denied, "No")),
  });
  expect(await failureOf(pipe.echo(bytes("")))).toMatchObject({ name: "Refused", details: "why ]: é" });
  expect(await failureOf(pipe.ask(bytes("")))).toMatchObject({ name: "Denied", message: "No" });
  expect((await connection.dispatch("echo")).status).toBe(4001);
  expect((await failureOf(pipe.echo(bytes(""), { metadata: { a: "1" } }))).name).toBe("Unsupported");
  for (const name of ["", "a".repeat(4096)]) expect((await failureOf(connection.dispatch(name))).name).toBe("Invalid");
});

test.each([
  ['Busy [65429]: {"message":"relayed"}', "HandlerFailed"],
  ['Unavailable [65503]: {"message":"relayed"}', "HandlerFailed"],
  ['Other [4001]: "a foreign number"', "HandlerFailed"],
  ["Ok [200]: a", "HandlerFailed"],
  ['unknown operation "another"', "HandlerFailed"],
  ['no such operation "ask"', "UnknownMethod"],
  ["constructor", "HandlerFailed"],
])("the error %s is %s, keeps its text, and is not tried again", async (words, name) => {
  const peer = new ScriptedPeer();
  const [connection] = await Promise.all([testConnect(peer.stream, { wire }), peer.say("01")]);
  const failure = failureOf(new PipeClient(connection).ask(bytes("")));
  await peer.hear(2 + 19);
  await peer.say(`E${id(0)}${sized(words)}`);
  expect([await failure, peer.heard]).toMatchObject([{ name, message: words }, ""]);
});

test("empty bytes cannot be an item, since they would end the stream", async () => {
  const { pipe } = await pair({ pull: () => [bytes("")] });
  expect((await failureOf(pipe.push([bytes("a"), bytes("")]))).name).toBe("Invalid");
  expect((await failureOf(collect(pipe.pull(bytes("a"))))).name).toBe("HandlerFailed");
});

test("a stream that is left is stopped with its link, once other calls have ended, and never passes for whole", async () => {
  const [ends, slow] = [[], gate()];
  const { pipe } = await pair({
    echo: (request) => slow.opened.then(() => request),
    async *pull(request, { signal }) {
      yield request;
      ends.push((await aborted(signal)).name);
    },
    push: (requests) =>
      collect(requests).then(
        () => ends.push("whole"),
        ({ name }) => ends.push(name),
      ),
  });
  const echoed = pipe.echo(bytes("kept"));
  async function* broken() {
    yield bytes("a");
    throw new Error("broken");
  }
  const [pushed, pulled] = [failureOf(pipe.push(broken())), pipe.pull(bytes("a"))];
  for await (const _ of pulled) break;
  expect([(await pushed).name, text(await pipe.ask(bytes("new link")))]).toEqual(["Cancelled", "new link"]);
  slow.open();
  expect(text(await echoed)).toBe("kept");
  await eventually(() => expect(ends).toEqual(["Cancelled", "Cancelled"]));
});

test("Busy is tried again, with the whole of a stream, but not after a part of its result", async () => {
  let tries = 0;
  const later = () => new RpcError(Status.Busy, "Later", { retryAfterMs: 1 });
  const { pipe } = await pair({
    push: async (requests) => (tries++ === 0 ? Promise.reject(later()) : Buffer.concat(await collect(requests))),
    *pull(request) {
      yield request;
      throw later();
    },
  });
  expect(text(await pipe.push(["a", "b"].map(bytes)))).toBe("ab");
  expect((await failureOf(collect(pipe.pull(bytes("a"))))).name).toBe("HandlerFailed");
});

/** A client with one call open, for which Go's hanging up would be the end. */
async function busyClient() {
  const peer = new ScriptedPeer();
  const [connection] = await Promise.all([
    testConnect(peer.stream, { wire, retry: { maxAttempts: 1 } }),
    peer.say("01"),
  ]);
  const pipe = new PipeClient(connection);
  const other = pipe.echo(bytes(""));
  await peer.hear(2 + 20);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  /** All that the client has sent since the last time. */
  async function sent() {
    for (let turns = 0; turns < 5; turns++) await turn();
    const { heard } = peer;
    peer.heard = "";
    return heard;
  }
  return { peer, pipe, other, sent };
}

const beginning = (number: number, name: string, first: string) => `s${id(number)}${named(name)}${sized(first)}`;
const part = (number: number, content: string) => `p${id(number)}${sized(content)}`;

test.each([
  [`E${id(1)}${sized("stream requests not supported")}`, "Unsupported"],
  [`e${id(1)}00000001${sized("request rate limit")}`, "Busy"],
])("no part follows a stream that is refused with %j, so the link's other calls go on", async (refusal, name) => {
  for (const [method, first, call] of [
    ["pull", "a", (pipe) => collect(pipe.pull(bytes("a")))],
    ["push", "a", (pipe) => pipe.push(["a", "b"].map(bytes))],
    ["push", "", (pipe) => pipe.push([])],
  ]) {
    const { peer, pipe, other, sent } = await busyClient();
    const failure = failureOf(call(pipe));
    expect(await sent()).toBe(beginning(1, method, first));
    await peer.say(`${refusal}R${id(0)}${sized("kept")}`);
    vi.advanceTimersByTime(200);
    expect([(await failure).name, text(await other), await sent()]).toEqual([name, "kept", ""]);
    vi.useRealTimers();
  }
});

test("a stream goes on at its first answer or after a silence, and waits only while it is one more than ever ran", async () => {
  const { peer, pipe, other, sent } = await busyClient();
  const calls = [other, collect(pipe.pull(bytes("a")))];
  expect(await sent()).toBe(beginning(1, "pull", "a"));
  await peer.say(`S${id(1)}${sized("x")}`);
  expect(await sent()).toBe(part(1, ""));

  calls.push(pipe.push(["a", "b"].map(bytes)));
  expect(await sent()).toBe(beginning(2, "push", "a"));
  vi.advanceTimersByTime(200);
  expect(await sent()).toBe(part(2, "b") + part(2, ""));
  await peer.say(`R${id(2)}${sized("ab")}`);

  calls.push(pipe.push([bytes("c")]));
  expect(await sent()).toBe(beginning(3, "push", "c") + part(3, ""));
  calls.push(pipe.push([bytes("d")]));
  expect(await sent()).toBe(beginning(4, "push", "d"));
  await peer.say(`${[0, 3, 4].map((number) => `R${id(number)}${sized("r")}`).join("")}S${id(1)}${sized("")}`);
  expect((await Promise.all(calls)).flat().map(text)).toEqual(["r", "x", "ab", "r", "r"]);
});

test("a closing server turns calls away to another, and finishes its own", async () => {
  const slow = gate();
  const first = await serveTill({ look: () => slow.opened.then(() => "late") }, {}, undefined, { wire });
  const { till } = await connectTill(first.address, { wire });
  const looked = till.look("");
  await eventually(() => expect(first.ran).toHaveLength(1));
  const closed = first.server.close();
  const second = await serveTill({}, {}, first.address, { wire });
  expect([await till.pay("a"), second.ran]).toEqual(["a", ["pay a"]]);
  slow.open();
  expect(await looked).toBe("late");
  await closed;
});

test.each([
  ["a handler that reads nothing", (pipe, items) => pipe.push(items), { push: never }, { maxHeldBytes: 2 ** 18 }],
  ["a full server", (pipe, items) => pipe.push(items), { push: never }, { maxTotalBytes: 2 ** 18 }],
  ["a caller that reads nothing", (pipe) => pipe.pull(bytes("a")), {}, {}],
])("a stream stops at the limit for %s", async (_why, start, handlers, options) => {
  let made = 0;
  function* endless() {
    for (;;) yield new Uint8Array(1000).fill(made++);
  }
  const { pipe } = await pair({ pull: endless, ...handlers }, options, { maxHeldBytes: 2 ** 18 });
  Promise.resolve(start(pipe, endless())).catch(() => {});
  expect(await settledCount(() => made)).toBeLessThan(1000);
});

test("a slow reader gets every item, and notifications wait rather than being lost", async () => {
  const [told, open] = [[], gate()];
  const limits = { maxHeldBytes: 2000, maxCalls: 1 };
  const items = Array.from({ length: 300 }, (_, index) => `${index}`.padEnd(500));
  const { pipe } = await pair(
    { pull: () => items.map(bytes), tell: (one) => open.opened.then(() => void told.push(text(one))) },
    limits,
    limits,
  );
  expect((await collect(pipe.pull(bytes("a")))).map(text)).toEqual(items);
  const sent = Promise.all(items.map((one) => pipe.tell(bytes(one))));
  await settledCount(() => told.length);
  open.open();
  await sent;
  await eventually(() => expect(told).toEqual(items));
});

test("handlers that call back get their answers, though notifications are over maxHeldBytes", async () => {
  const [logger, asked, answers] = [recordingLogger(), gate(), []];
  const tell = async (one, { connection }) => {
    await asked.opened;
    answers.push(text(await new PipeClient(connection).echo(one)));
  };
  const onConnect = (link) => link.add(Pipe, pipeHandlers());
  const { pipe } = await pair({ tell }, { maxHeldBytes: 1000, logger }, { onConnect });
  await Promise.all([..."abc"].map((one) => pipe.tell(bytes(one))));
  await settledCount(() => answers.length);
  asked.open();
  await eventually(() => expect(answers).toEqual(["a", "b"]));
  expect(logger.of("warn").map(({ message }) => message)).toEqual(["A notification was dropped"]);
});

test.each(["maxHeldBytes", "maxTotalBytes"])(
  "a stream that waits for its turn is Busy at %s, and does not starve the one that runs",
  async (limit) => {
    const [started, more] = [gate(), gate()];
    const push = (requests) => {
      started.open();
      return collect(requests).then(Buffer.concat);
    };
    const { pipe } = await pair({ push }, { maxCalls: 1, [limit]: 100_000 }, { retry: false });
    async function* slow() {
      yield bytes("a");
      yield await more.opened.then(() => bytes("b"));
    }
    const running = pipe.push(slow());
    await started.opened;
    expect((await failureOf(pipe.push(Array(200).fill(new Uint8Array(1000))))).name).toBe("Busy");
    more.open();
    expect(text(await running)).toBe("ab");
  },
);

test("onConnect gets its answer behind a stream that it has yet to add, which is tried again", async () => {
  const server = testServer({
    connectTimeoutMs: 3000,
    async onConnect(link) {
      await new PipeClient(link).echo(bytes("who"));
      link.add(Pipe, pipeHandlers());
    },
  });
  const streamed = gate();
  const echo = (request) => streamed.opened.then(() => request);
  const onConnect = (link) => link.add(Pipe, pipeHandlers({ echo }));
  const pulled = collect(new PipeClient(await testConnect(server, { wire, onConnect })).pull(bytes("a")));
  await settledCount(() => 0);
  streamed.open();
  expect((await pulled).map(text)).toEqual(["a"]);
});

test.each([
  ["a length over maxPayload, before its bytes", `r${id(0)}${named("echo")}ffffffff`],
  ["digits that are not hexadecimal", `r${id(0)}00x`],
  ["a second stream under an open id", `s${id(0)}${named("push")}${sized("a")}`.repeat(2)],
])("%s gets protocol error 2, and the end", async (_what, said) => {
  const peer = await scriptedClient(pipeServer());
  await peer.say(said);
  await eventually(() => expect([peer.heard, peer.isClosed]).toEqual(["f00000002", true]));
});
