import { readFileSync } from "node:fs";
import { inflateRawSync } from "node:zlib";
import { type Call, RpcError, Status } from "petrel-rpc";
import { afterEach, describe, expect, test, vi } from "vitest";
import { collect, failureOf, testConnect } from "../../../support/peers.js";
import {
  bytes,
  never,
  Pipe,
  PipeClient,
  pipeHandlers,
  pipeServer,
  Refused,
  silentClient,
  text,
} from "../../../support/pipe.js";
import { deriveKey, Flag, Kind, parseFrame, RawPeer, record, turn } from "../../../support/raw-peer.js";
import { type Side, transcript, transcriptText } from "../../../support/transcripts.js";

afterEach(() => void vi.restoreAllMocks());

const handlers = {
  echo(request, call: Call) {
    if (call.metadata.a && call.deadline) call.sendMetadata(call.metadata);
    if (text(request) === "refuse") throw new Refused("why");
    if (text(request) === "deny") throw new RpcError(Status.Denied, "no");
    return request;
  },
  ask: (request, { connection }: Call) => new PipeClient(connection).echo(request),
};

async function makeEveryCall(connection) {
  const pipe = new PipeClient(connection);
  connection.add(Pipe, pipeHandlers());
  const onMetadata = vi.fn();
  expect(text(await pipe.echo(bytes("hi"), { timeoutMs: 60_000, metadata: { a: "1" }, onMetadata }))).toBe("hi");
  expect(onMetadata.mock.calls).toEqual([[{ a: "1" }]]);
  expect(await failureOf(pipe.echo(bytes("refuse")))).toMatchObject({ name: "Refused", details: "why" });
  expect(await failureOf(pipe.echo(bytes("deny")))).toMatchObject({ name: "Denied", message: "no" });
  expect((await collect(pipe.pull(bytes("a")))).map(text)).toEqual(["a"]);
  expect(text(await pipe.push([bytes("b")]))).toBe("b");
  for (const reason of [undefined, new DOMException("late", "TimeoutError")]) {
    const controller = new AbortController();
    pipe.both({ [Symbol.asyncIterator]: () => ({ next: never }) }, { signal: controller.signal });
    controller.abort(reason);
  }
  expect(text(await pipe.echo(bytes("a".repeat(65_537))))).toBe("a".repeat(65_537));
  expect(text(await pipe.ask(bytes("c")))).toBe("c");
  await pipe.tell(bytes("d"));
  await connection.close({ graceMs: 10_000 });
}

function echoes(...texts: string[]) {
  return async (connection) => {
    const replies = await Promise.all(texts.map((one) => new PipeClient(connection).echo(bytes(one))));
    expect(replies.map(text)).toEqual(texts);
  };
}

/** For each fixture: the options of both ends, those of the server alone, and what the client does. */
const conversations = {
  calls: { both: { streamWindow: 256 }, act: (connecting) => connecting.then(makeEveryCall) },
  compressed: { both: { compression: "deflate" }, act: (connecting) => connecting.then(echoes("a".repeat(1024))) },
  sealed: { both: { hmacKey: "secret" }, act: (connecting) => connecting.then(echoes("a", "b")) },
  refused: {
    server: { onConnect: () => Promise.reject(new RpcError(Status.Unauthenticated, "who")) },
    async act(connecting) {
      expect(await failureOf(connecting)).toMatchObject({ name: "Unauthenticated", message: "who" });
    },
  },
};

const feeds: Record<string, (frames: Buffer[]) => Uint8Array[]> = {
  "a frame at a time": (frames) => frames,
  "byte by byte": (frames) => Array.from(Buffer.concat(frames), (byte) => Uint8Array.of(byte)),
  "run together": (frames) => [Buffer.concat(frames)],
};

function comparable(bytes: Buffer | undefined) {
  const one = bytes && parseFrame(bytes);
  if (!one || !(one.status & Flag.COMPRESSED)) return bytes?.toString("hex");
  return [one.status, one.sequence, text(one.name), text(inflateRawSync(one.payload))];
}

/** Plays one side of a fixture, and expects the other's bytes from the product. */
async function play(peer: RawPeer, name: string, side: Side, feed: string) {
  const pending: Buffer[] = [];
  const flush = () => {
    if (pending.length > 0) for (const chunk of feeds[feed](pending.splice(0))) peer.write(chunk);
  };
  for (const { sender, note, bytes } of transcript(name)) {
    if (sender === side) {
      pending.push(bytes);
      continue;
    }
    flush();
    const macSize = bytes.length - (parseFrame(bytes)?.bytes.length ?? 0);
    expect(comparable((await peer.read(macSize))?.bytes), note).toEqual(comparable(bytes));
  }
  flush();
  await turn();
}

function fixChance(firstByte: number) {
  vi.spyOn(crypto, "getRandomValues").mockImplementation((array) => array.map((_, index) => firstByte + index));
  vi.spyOn(performance, "now").mockReturnValue(0);
}

describe.each(Object.entries(conversations))("the fixture %s", (name, { both, server, act }) => {
  test.each(Object.keys(feeds))("is what the server says, fed %s", async (feed) => {
    fixChance(18);
    await play(await silentClient(pipeServer(handlers, { ...both, ...server })), name, "client", feed);
  });

  test.each(Object.keys(feeds))("is what the client says, fed %s", async (feed) => {
    fixChance(0);
    const peer = new RawPeer();
    await Promise.all([act(testConnect(peer.stream, both)), play(peer, name, "server", feed)]);
  });
});

test("the fixtures hold every kind of frame, under the numbers that the document gives", () => {
  const document = readFileSync(new URL("../../../../docs/protocol.md", import.meta.url), "utf8");
  const listed = Array.from(document.matchAll(/^\| (\d+) +\| `([A-Z]+)` /gm), ([, kind, name]) => [name, Number(kind)]);
  expect(Object.fromEntries(listed)).toEqual(Kind);
  const pinned = Object.keys(conversations).flatMap((name) => transcript(name).slice(2));
  expect(new Set(pinned.map(({ bytes }) => bytes[0]))).toEqual(new Set(Object.values(Kind)));
});

test("the document's recipe gives the pinned keys and records", () => {
  const [clientHello, serverHello, ...records] = transcript("sealed");
  const hellos = [clientHello, serverHello].map(({ bytes }) => parseFrame(bytes).payload);
  for (const { sender, bytes } of records) {
    const key = deriveKey("secret", hellos[0], hellos[1], sender);
    expect(transcriptText("sealed")).toContain(`# ${sender} key ${key.toString("hex")}`);
    expect(record(key, parseFrame(bytes).sequence, parseFrame(bytes).payload)).toEqual(bytes);
  }
});
