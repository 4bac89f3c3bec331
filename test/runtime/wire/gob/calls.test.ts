import { once } from "node:events";
import { createServer } from "node:http";
import { connect as connectSocket } from "node:net";
import { RpcError, Status } from "petrel-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { countersOf, NOTHING_HELD } from "../../../support/internals.js";
import { failureOf, recordingLogger, testConnect, testServer } from "../../../support/peers.js";
import { ScriptedPeer } from "../../../support/scripted-peer.js";
import { connectTill, Empty, eventually, gate, serveTill, tillOnWire } from "../../../support/till.js";
import { ca, identity } from "../../../support/tls.js";
import {
  defineSlice,
  defineStruct,
  fields,
  header,
  Id,
  int,
  loneValue,
  REQUEST,
  RESPONSE,
  scriptedClient,
  structValue,
  text,
  uint,
} from "./support.js";

const wire = "gob";
const pay = (seq, what = "a") => header("Till.pay", seq) + loneValue(Id.string, text(what));

describe.each([
  { wire: "gob" },
  { wire: "gob", at: "http://127.0.0.1:0" },
  { wire: "gob", at: "http://127.0.0.1:0/elsewhere" },
  { wire: "gob-rpc2" },
  { wire: "gob-rpc2", at: "ws://127.0.0.1:0" },
])("$wire at $at", (choice) => {
  test("answers in any order, and types statuses and refusals", async () => {
    const slow = gate();
    let refusals = 0;
    const look = (what) =>
      what === "slow"
        ? slow.opened.then(() => what)
        : refusals++ < 2
          ? Promise.reject(new RpcError(Status.Busy))
          : what;
    const quote = () => Promise.reject(new Error("a secret"));
    const { till } = await tillOnWire(choice, { pay: () => Promise.reject(new Empty()), look, quote }, {});
    const first = till.look("slow");
    expect(await failureOf(till.pay("a"))).toBeInstanceOf(Empty);
    expect(await failureOf(till.quote({ cents: 1 }))).toMatchObject({
      name: "HandlerFailed",
      message: "The handler of Till.quote failed",
    });
    expect([await till.look("é".repeat(200_000)), refusals]).toEqual(["é".repeat(200_000), 3]);
    slow.open();
    expect(await first).toBe("slow");
  });
});

test("a call that meets a closing server goes to another, and the one in progress ends", async () => {
  const slow = gate();
  const old = await serveTill({ look: () => slow.opened.then(() => "old") }, {}, undefined, { wire });
  const { till } = await connectTill(old.address, { wire });
  const held = till.look("a");
  await eventually(() => expect(old.ran).toEqual(["look a"]));
  const closed = old.server.close();
  const next = await serveTill({}, {}, old.address, { wire });
  expect([await till.pay("b"), old.ran, next.ran]).toEqual(["b", ["look a"], ["pay b"]]);
  slow.open();
  expect(await held).toBe("old");
  await closed;
});

test("the words of Busy, which a Go handler may have met and passed on, promise nothing", async () => {
  const peer = new ScriptedPeer();
  const { till } = await connectTill(peer.stream, { wire });
  const failure = failureOf(till.pay("a"));
  const words = 'Busy [65429]: {"message":"full"}';
  await peer.say(RESPONSE + header("Till.pay", 0, words) + defineStruct(65, {}) + structValue(65));
  expect(await failure).toMatchObject({ name: "HandlerFailed", message: words });
  expect(peer.heard).toBe(REQUEST + pay(0));
});

test("a sequence number of 64 bits is echoed exactly", async () => {
  const peer = await scriptedClient((await serveTill()).server);
  await peer.say(REQUEST + pay(2n ** 64n - 1n));
  await eventually(() => expect(peer.heard).toBe(RESPONSE + pay(2n ** 64n - 1n)));
});

test("an untyped handler reads any value as JSON, and answers with bytes", async () => {
  const server = testServer();
  server.fallback((payload) => ({ status: 200, payload }));
  const connection = await testConnect(server, { wire });
  const peer = await scriptedClient(server);
  await peer.say(REQUEST + header("any") + defineStruct(65, { A: Id.int, B: Id.bool }) + structValue(65, int(-2)));
  await eventually(() =>
    expect(peer.heard).toBe(RESPONSE + header("any") + loneValue(Id.bytes, text('{"A":-2,"B":false}'))),
  );
  expect(await connection.dispatch("any", "\0a")).toEqual({ status: 200, payload: Uint8Array.of(0, 97) });
});

test("an untyped handler reads a nil pointer or interface as null, so a type may hold itself", async () => {
  const [server, seen] = [testServer(), []];
  server.fallback((payload) => ({ status: 200, payload: void seen.push(JSON.parse(`${Buffer.from(payload)}`)) }));
  const node = defineStruct(65, { V: Id.int, Next: 65, Any: Id.interface });
  await (await scriptedClient(server)).say(REQUEST + header("any") + node + structValue(65, int(1), fields()));
  await eventually(() => expect(seen).toEqual([{ V: 1, Next: { V: 0, Next: null, Any: null }, Any: null }]));
});

test.each([
  ["many fields", Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`F${at}`, Id.int]))],
  ["a long name", { ["F".repeat(2000)]: Id.int }],
])("structs of %s, at a byte each, do not grow past maxPayload for an untyped handler", async (_what, members) => {
  const [server, sizes] = [testServer({ maxPayload: 10_000 }), []];
  server.fallback((payload) => ({ status: 200, payload: void sizes.push(payload.length) }));
  const peer = await scriptedClient(server);
  const empties = (count) => header("any", count) + loneValue(66, uint(count) + "\0".repeat(count));
  await peer.say(REQUEST + defineStruct(65, members) + defineSlice(66, 65) + empties(1000) + empties(2));
  await eventually(() => expect(sizes.at(-1)).toBeLessThan(10_000));
  expect(sizes).toHaveLength(1);
  await eventually(() => expect(peer.heard).toContain("over maxPayload (10000) as JSON"));
});

test("a link that onConnect refuses tells the calls that came on it", async () => {
  const asked = gate();
  const onConnect = () => asked.opened.then(() => Promise.reject(new RpcError(Status.Denied, "not you")));
  const { server, ran } = await serveTill({}, { onConnect });
  const peer = await scriptedClient(server);
  await peer.say(REQUEST + pay(0));
  asked.open();
  await eventually(() => expect(peer.isClosed).toBe(true));
  expect([peer.heard.includes('Denied [65403]: {"message":"not you"}'), ran]).toEqual([true, []]);
});

test("a server stops reading at maxHeldBytes, and loses no call", async () => {
  const slow = gate();
  const { till, ran } = await tillOnWire(
    { wire },
    { pay: (what) => slow.opened.then(() => what) },
    { maxHeldBytes: 2000 },
    { retry: false },
  );
  const sent = Array.from({ length: 20 }, (_, index) => `${index}`.repeat(1000));
  const all = Promise.all(sent.map((what) => till.pay(what)));
  await eventually(() => expect(ran).toHaveLength(2));
  slow.open();
  expect(await all).toEqual(sent);
});

test.each([
  [
    "a value over maxPayload, by its length alone",
    REQUEST + header("Till.pay") + uint(2 ** 40),
    "maxPayload of 5000",
    "TooLarge [402]",
  ],
  [
    "types without end",
    Array.from({ length: 4000 }, (_, at) => defineStruct(64 + at, { A: 2, B: 2 })).join(""),
    "gob types of one link are over",
  ],
  ["a type that is defined twice", REQUEST + REQUEST, "defines the type 64, which is taken"],
  ["a built-in type defined anew", REQUEST + defineSlice(2, 2), "defines the type 2, which is taken"],
  ["a value of no type", REQUEST + structValue(99), "of a type that was never defined"],
  ["a header that is no struct", REQUEST + loneValue(Id.int, int(1)), "a header of net/rpc is no struct"],
  [
    "rpc2's header",
    defineStruct(64, { Seq: Id.uint, Method: Id.string }) + structValue(64, uint(1), text("a")),
    '"gob" and "gob-rpc2" differ',
  ],
  ["DialHTTP", "CONNECT /_goRPC_ HTTP/1.0\n\n", "the address begins with http://"],
  ["a page's request", "POST / HTTP/1.1\r\n", "does not speak gob"],
])("%s ends the link, and says why", async (_what, bytes, logged, answer = "") => {
  const logger = recordingLogger();
  const { server, ran } = await serveTill({}, { logger, maxPayload: 5000 });
  const peer = await scriptedClient(server);
  await peer.say(bytes);
  await eventually(() => expect(countersOf(server)).toEqual(NOTHING_HELD));
  expect([logger.of("warn")[0].message, peer.heard, ran]).toEqual([
    expect.stringContaining(logged),
    expect.stringContaining(answer),
    [],
  ]);
});

describe("through HTTP", () => {
  const serve = (options = {}, at = "http://127.0.0.1:0") => serveTill({}, options, at, { wire });

  async function answerTo(address, request) {
    const socket = connectSocket(Number(new URL(address).port), "127.0.0.1").end(request, "latin1");
    return Buffer.concat(await socket.toArray()).toString("latin1");
  }

  test("Go's bare line feeds open the tunnel, and a call may follow at once", async () => {
    const answer = await answerTo((await serve()).address, `CONNECT /_goRPC_ HTTP/1.0\n\n${REQUEST}${pay(0)}`);
    expect(answer).toBe(`HTTP/1.0 200 Connected to Go RPC\r\n\r\n${RESPONSE}${pay(0)}`);
  });

  test.each([
    ["GET /healthz", 200],
    ["POST /_goRPC_", 405],
    ["CONNECT /other", 404],
  ])("%s gets %i, and no call runs", async (line, status) => {
    const { address, ran } = await serve();
    expect([await answerTo(address, `${line} HTTP/1.1\r\n\r\n${REQUEST}${pay(0)}`), ran]).toEqual([
      expect.stringMatching(`^HTTP/1.0 ${status} [^\0]*$`),
      [],
    ]);
  });

  test("works over TLS, and a full server is Unavailable", async () => {
    const { address } = await serve({ tls: identity("server"), maxConnections: 1 }, "https://localhost:0");
    const options = { wire, tls: { ca }, retry: false };
    expect(await (await connectTill(address, options)).till.pay("a")).toBe("a");
    expect((await failureOf(connectTill(address, options))).name).toBe("Unavailable");
  });

  test("a client says what a server answered in place of the tunnel", async () => {
    const site = createServer()
      .on("connect", (_request, socket) => socket.end("HTTP/1.1 404 Not Found\r\n\r\n"))
      .listen(0, "127.0.0.1");
    onTestFinished(() => void site.close());
    await once(site, "listening");
    const { message } = await failureOf(testConnect(`http://127.0.0.1:${site.address().port}`, { wire }));
    expect(message).toContain('answered CONNECT /_goRPC_ with "HTTP/1.1 404 Not Found"');
  });

  test("what cannot work is refused", async () => {
    await expect(testServer().listen("http://127.0.0.1:0", { wire: ["jsonrpc", wire] })).rejects.toThrow(
      "a port of its own",
    );
    await expect(testServer().httpHandler({ wire })).rejects.toThrow("a port of its own");
    await expect(testConnect("http://127.0.0.1:1", { wire, headers: { a: "b" } })).rejects.toThrow(
      "neither fetch nor headers",
    );
  });
});
