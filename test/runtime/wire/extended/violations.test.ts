import { deflateRawSync } from "node:zlib";
import { Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { collect, failureOf, recordingLogger, testConnect } from "../../../support/peers.js";
import {
  bytes,
  never,
  PipeClient,
  pipeServer,
  rawClient,
  rawServer,
  silentClient,
  text,
} from "../../../support/pipe.js";
import { Flag, frame, HELLO_PREFIX, header, hello, Kind, Shape, u16, u32 } from "../../../support/raw-peer.js";

const { ABORT, CALL, CANCEL, CLOSING, CONTEXT, CREDIT, END, ITEM, METADATA, PART, PING, PONG, REPLY, SEALED } = Kind;
const { SPLIT, COMPRESSED } = Flag;
const { ProtocolMismatch: BROKEN, TooLarge } = Status;
const call = (number: number) => frame(CALL, number, "echo");
const upload = (number: number) => frame(CALL | Shape.clientStream, number, "push");
const item = (number: number, size: number) => frame(ITEM, number, "", new Uint8Array(size));
const split = frame(CALL | SPLIT, 1, "echo", u32(4));
const context = (json: string | Buffer) => frame(CONTEXT, 1, "", Buffer.concat([u32(0), Buffer.from(json)]));
const deflated = (size: number) => frame(CALL | COMPRESSED, 1, "echo", deflateRawSync(new Uint8Array(size)));
const limits = { maxPayload: 2000, streamWindow: 1000, maxHeldBytes: 3000, compression: "deflate" } as const;

type Case = [what: string, frames: Buffer[], cause: RegExp, status?: number];

const byClients: Case[] = [
  ["a window overrun", [upload(1), item(1, 936), item(1, 0)], /overrun its window/],
  ["items past maxHeldBytes", [1, 3, 5].map(upload).concat([1, 3, 5].map((n) => item(n, 2000))), /maxHeldBytes/],
  ["the number of an open call", [call(1), call(1)], /reused/],
  ["the number of a call that has ended", [call(1), frame(CANCEL, 1), call(1)], /reused/],
  ["a number that goes back", [call(5), call(3)], /out of order/],
  ["a number of the server's", [call(2)], /other end/],
  ["the number 0", [call(0)], /other end/],
  ["an item for no call", [item(1, 1)], /never made/],
  ["a cancel for no call", [call(1), frame(CANCEL, 3)], /never made/],
  ["a reply to no call", [frame(REPLY, 2)], /never made/],
  ["a reply to its own call", [call(1), frame(REPLY, 1)], /out of place/],
  ["an item in a unary call", [call(1), item(1, 1)], /out of place/],
  ["an item after the end", [upload(1), frame(END, 1), item(1, 1)], /out of place/],
  ["an end inside an item", [upload(1), frame(ITEM | SPLIT, 1, "", u32(2)), frame(END, 1)], /out of place/],
  ["an item inside an item", [upload(1), frame(ITEM | SPLIT, 1, "", u32(2)), item(1, 1)], /inside another/],
  ["a credit for nothing", [call(1), frame(CREDIT, 1, "", u32(1))], /more than was sent/],
  ["a short credit", [call(1), frame(CREDIT, 1, "", "abc")], /too short/],
  ["a part of no message", [call(1), frame(PART, 1, "", "x")], /no message/],
  ["a part past the end", [split, frame(PART, 1, "", "12345")], /past its end/],
  ["an empty split message", [frame(CALL | SPLIT, 1, "echo", u32(0))], /empty message/],
  ["a context for another call", [context(""), call(3)], /context/],
  ["two contexts", [context(""), context("")], /context/],
  ["a short context", [frame(CONTEXT, 1, "", "abc"), call(1)], /too short/],
  ["metadata with a number", [context('{"a":1}'), call(1)], /metadata/],
  ["metadata that is a list", [context('["a"]'), call(1)], /metadata/],
  ["metadata that is not UTF-8", [context(Buffer.from('{"a":"\xff"}', "latin1")), call(1)], /metadata/],
  ["metadata over 16 KiB", [context(`{"a":"${"x".repeat(16377)}"}`), call(1)], /metadata/],
  ["an unknown shape", [frame(CALL | 0x5000, 1, "echo")], /unknown shape/],
  ["an unknown flag", [frame(CALL | 0x400, 1, "echo")], /flag/],
  ["a shape on an item", [upload(1), frame(ITEM | Shape.duplex, 1)], /flag/],
  ["a split ping", [frame(PING | SPLIT, 1)], /flag/],
  ["an unknown kind", [frame(127, 0)], /unknown kind/],
  ["a record with no key", [frame(SEALED, 0)], /unknown kind/],
  ["a status of one byte", [call(1), frame(CANCEL, 1, "x")], /two bytes/],
  ["corrupt deflate", [frame(CALL | COMPRESSED, 1, "echo", "\x07")], /corrupt/],
  ["a frame over 64 KiB, by its header", [header(CALL, 1, 4, 65537)], /65536/, TooLarge],
  ["a request over maxPayload", [frame(CALL, 1, "echo", new Uint8Array(2001))], /maxPayload of 2000/, TooLarge],
  ["a declared length over maxPayload", [frame(CALL | SPLIT, 1, "echo", u32(2 ** 32 - 1))], /maxPayload/, TooLarge],
  ["an item over maxPayload", [upload(1), item(1, 2001)], /maxPayload/, TooLarge],
  ["a request that inflates past maxPayload", [deflated(2001)], /maxPayload/, TooLarge],
  ["a frame that inflates past 64 KiB", [deflated(2 ** 24)], /inflates/, TooLarge],
];

describe("a client loses its connection, with a named cause and no harm to another, for", () => {
  test.each(byClients)("%s", async (_what, frames, cause, status = BROKEN) => {
    const logger = recordingLogger();
    const server = pipeServer({ echo: never, push: never }, { ...limits, logger });
    const other = new PipeClient(await testConnect(server, { reconnect: false }));
    const peer = await rawClient(server, { compression: ["deflate"] });
    peer.send(...frames);
    const abort = (await peer.sync()).at(-1);
    expect([abort?.kind, abort?.name, peer.ended]).toEqual([ABORT, u16(status), true]);
    expect(text(abort?.payload)).toMatch(cause);
    expect(logger.of("warn").map(({ message }) => message)).toEqual([expect.stringMatching(cause)]);
    expect(logger.of("error")).toEqual([]);
    expect(text(await other.ask(bytes("unharmed")))).toBe("unharmed");
  });
});

// The client has made call 1, which is unary, and call 3, whose stream it does not read.
const byServers: Case[] = [
  ["a window overrun", [item(3, 936), item(3, 0)], /overrun its window/],
  ["a reply to no call", [frame(REPLY, 5)], /never made/],
  ["a call with a client's number", [call(7)], /other end/],
  ["an item for a unary call", [item(1, 1)], /kind 4/],
  ["a cancel of the client's own call", [frame(CANCEL, 1)], /kind 9/],
  ["a reply inside an item", [frame(ITEM | SPLIT, 3, "", u32(2)), frame(REPLY, 3)], /inside another/],
  ["metadata that is not JSON", [frame(METADATA, 1, "", "{")], /metadata/],
  ["a short pong", [frame(PONG, 1)], /too short/],
  ["compression that was not agreed", [frame(REPLY | COMPRESSED, 1, "", deflateRawSync("a"))], /not agreed/],
  ["an abort that gives Ok as its cause", [frame(ABORT, 0)], /no cause/],
  ["a reply over maxPayload", [frame(REPLY | SPLIT, 1, "", u32(2001))], /maxPayload/, TooLarge],
];

describe("a client ends its connection, and fails its calls with the cause, for", () => {
  test.each(byServers)("%s", async (_what, frames, cause, status = BROKEN) => {
    const { peer, connection, pipe } = await rawServer(limits);
    const failure = failureOf(pipe.echo(bytes("")));
    const stream = pipe.pull(bytes(""));
    peer.send(...frames);
    await peer.sync();
    expect(peer.ended).toBe(true);
    const expected = { status, message: expect.stringMatching(cause) };
    expect(await failure).toMatchObject(expected);
    expect(await failureOf(collect(stream))).toMatchObject(expected);
    expect(await connection.closed).toMatchObject(expected);
  });
});

test.each([Status.Busy, Status.Unavailable])(
  "an abort with %i does not promise that sent calls did not run",
  async (status) => {
    const { peer, connection, pipe } = await rawServer({}, { maxCalls: 1 });
    const [sent, queued] = [1, 2].map(() => failureOf(pipe.echo(bytes(""))));
    peer.send(frame(ABORT, 0, u16(status), '{"message":"going"}'));
    expect([(await sent).name, (await queued).name]).toEqual(["ReadFailed", "Unavailable"]);
    expect((await connection.closed)?.status).toBe(status);
  },
);

describe("no fault is found in", () => {
  const late = [item(1, 1), frame(PART, 1, "", "x"), frame(CREDIT, 1, "", u32(9)), frame(END, 1), frame(CANCEL, 1)];
  test.each([
    ["frames for a call that has ended", [upload(1), frame(CANCEL, 1), ...late]],
    ["a cancel inside a split request", [split, frame(PART, 1, "", "x"), frame(CANCEL, 1)]],
    ["an optional kind, whatever its flags", [frame(128, 7, "name", "payload"), frame(0xffff, 0, "", "x")]],
    ["a pong that nobody asked for", [frame(PONG, 9, "", u32(0))]],
    ["bytes after the numbers that a frame has today", [frame(PONG, 9, "", "12345678"), frame(CLOSING, 0, "", "x")]],
    ["a window filled to its last byte", [upload(1), item(1, 935), item(1, 1500)]],
  ])("%s", async (_what, frames) => {
    const peer = await rawClient(pipeServer({ push: never }, { ...limits, graceMs: 0 }));
    peer.send(...frames, frame(CALL, 101, "echo", "alive"));
    expect((await peer.sync()).map(({ payload }) => text(payload))).toEqual(["alive"]);
  });

  test("a hello of a later version, with members, codecs and compressions that are unknown", async () => {
    const later = { version: 7, features: ["warp"], codecs: ["cbor", "json", "binary"], compression: ["zstd"] };
    const peer = await rawClient(pipeServer({}, limits), { ...later, maxStreams: 3, maxPayload: 2 ** 60 });
    expect(peer.theirs).toMatchObject({ version: 1, codecs: ["json"], compression: [], maxPayload: 2000 });
  });
});

test.each([
  ["no JSON", Buffer.from(`${HELLO_PREFIX}{`), /version/],
  ["a limit of 0", hello({ maxCalls: 0 }), /maxCalls/],
  ["a limit that is text", hello({ streamWindow: "1" }), /streamWindow/],
  ["no codec in common", hello({ codecs: ["cbor"] }), /codec/],
])("a hello with %s is refused", async (_what, payload, cause) => {
  const peer = await silentClient(pipeServer());
  peer.write(frame(0, 1, "PROTOCHECK", payload));
  const answer = await peer.read();
  expect([answer?.status, text(answer?.payload)]).toEqual([BROKEN, expect.stringMatching(cause)]);
  expect(await peer.read()).toBeUndefined();
});

test("a call of the wrong shape, or with a bad name, loses only itself", async () => {
  const peer = await rawClient(pipeServer());
  peer.send(frame(CALL, 1, "pull"), frame(CALL | Shape.notify, 3, "echo"), frame(CALL, 5));
  peer.send(frame(CALL, 7, Buffer.of(0xff)), frame(CALL, 9, "PROTOCHECK"));
  const statuses = (await peer.sync()).map(({ name }) => name.readUInt16LE());
  expect(statuses).toEqual([Status.Unsupported, Status.Unsupported, Status.EmptyName, 400, 400]);
  expect(peer.ended).toBe(false);
});

test("silence in the middle of a frame ends the connection after frameTimeoutMs", async () => {
  const server = pipeServer({}, { frameTimeoutMs: 20 });
  const peer = await rawClient(server);
  const [link] = server.connections;
  peer.write(call(1).subarray(0, 12));
  expect((await link.closed)?.message).toMatch(/frameTimeoutMs/);
});

test("a server that closes before the key is proven is not taken for one with the wrong key", async () => {
  const server = pipeServer({}, { hmacKey: "k" });
  const peer = await silentClient(server);
  await peer.helloAsClient({}, "k");
  await server.close();
  expect(await peer.read(32)).toBeUndefined();
});
