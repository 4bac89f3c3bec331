import { Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { Dictionary, DictionaryClient, NoMatches } from "../../../../../generated/dictionary.js";
import { failureOf, testConnect, testServer } from "../../../../support/peers.js";
import {
  FILLER,
  feeds,
  frame,
  type RecordedFrame,
  type Recording,
  recordings,
  tap,
  text,
} from "../../../../support/plain-peer.js";
import { plainMac } from "../../../../support/raw-peer.js";

const v040 = recordings("v0.40");
const v036 = recordings("v0.36");
const titled = (all: Recording[], start: string) => all.find(({ title }) => title.startsWith(start)) as Recording;
const bytesOf = (frames: RecordedFrame[]) => frames.map(({ bytes }) => bytes);
const hex = (frames: Buffer[]) => frames.map((bytes) => bytes.toString("hex"));

/** Plays the recorded client to a server like the recorded one, and gives each write of ours. */
async function serve(recording: Recording, cut, wire, maxPayload: number) {
  const server = testServer({ hmacKey: recording.serverKey, maxPayload });
  server.add(Dictionary, {
    echo: (bytes) => bytes,
    matches(prefix) {
      if (prefix === "b") return "boy bat";
      throw new NoMatches(`no matches for ${prefix}`);
    },
  });
  server.register("fail", () => {
    throw new Error("private");
  });
  const { stream, writes, feed, finished } = tap();
  await server.accept(stream, { wire });
  await feed([...cut(bytesOf(recording.client)), null]);
  await finished;
  return hex(writes);
}

/** Connects to a stream on which the test plays the server. */
function dial(options = {}) {
  const go = tap();
  const connecting = testConnect(go.stream, options);
  connecting.catch(() => {});
  return { ...go, connecting };
}

/** What our v0.40 server writes, given Go's frames without the unasked 198 with which it meets a half-close. */
const differences: Record<string, (go: Buffer[]) => Buffer[]> = {
  // We ignore a request's status, where Go hangs up.
  "application status": (go) => [...go, frame(200, 4, "echo", "after")],
  // Our 400 is empty, where Go's leaks the reply before.
  "unknown name": (go) => [go[0], go[1], frame(400, 3, "nope")],
  // We verify the MAC, where Go fails to. So the answer is signed just as the request was.
  "signed handshake": () => [frame(200, 1, "PROTOCHECK", "\0", "correct horse battery staple")],
};

describe.each(Object.entries(feeds))("fed %s", (_, cut) => {
  test.each(v040)("our v0.40 server: $title", async (recording) => {
    const go = bytesOf(recording.server.filter(({ status }) => status !== 198));
    const differ = Object.entries(differences).find(([start]) => recording.title.startsWith(start))?.[1];
    expect(await serve(recording, cut, "petrel", 65536)).toEqual(hex(differ?.(go) ?? go));
  });

  test.each(v036)("our v0.36 server: $title", async (recording) => {
    const go = bytesOf(recording.server);
    // Go signs its answer to a frame that it could not verify, and we put filler there.
    if (recording.title === "wrong key") go[0] = Buffer.concat([go[0].subarray(0, -44), FILLER]);
    expect(await serve(recording, cut, "petrel-0.36", 256)).toEqual(hex(go));
  });

  const openings = ["handshake", "application", "unknown name", "handler failure", "bytes after"];
  test.each(openings.map((start) => titled(v040, start)))("our v0.40 client: $title", async ({ client, server }) => {
    const { connecting, feed, writes } = dial();
    await feed(cut([server[0].bytes]));
    const connection = await connecting;
    const requests = client.slice(1);
    const outcomes = requests.map(({ name, payload }) =>
      connection.dispatch(name, payload).then(
        (reply) => [reply.status, text(reply.payload)],
        (error) => error.name,
      ),
    );
    await feed([...cut(bytesOf(server.slice(1))), null]);

    const expected = requests.map((_, index) => {
      const reply = server[index + 1];
      // Go hung up on its own client here. And the stale payload of its 400 is never shown.
      return reply === undefined ? "ReadFailed" : [reply.status, reply.status === 400 ? "" : reply.payload];
    });
    expect(await Promise.all(outcomes)).toEqual(expected);
    // The unasked 198 ends the connection, and is nobody's reply.
    expect((await connection.closed)?.status).toBe(Status.ReadFailed);
    // Our handshake has a hello after the version byte, and our requests have the status 0, where Go repeats the last.
    expect(writes[0]).toEqual(frame(0, 1, "PROTOCHECK", writes[0].subarray(21)));
    expect(writes[0][21]).toBe(0);
    expect(hex(writes.slice(1))).toEqual(hex(bytesOf(requests)).map((go) => `0000${go.slice(4)}`));
  });

  test.each([
    // Our client always shakes hands, so these two answer a frame that it did not send.
    ["no handshake", "ProtocolMismatch", "does not speak Petrel"],
    ["declared length", "TooLarge", "70000 bytes is over the receiver's maxPayload of 65536"],
    // The recorded script went on after this, and we do not.
    ["wrong protocol version", "ProtocolMismatch", "version 0"],
    ["signed handshake", "ReadFailed", "a bug makes Go's Petrel v0.40 fail every MAC"],
  ])("our v0.40 client does not connect: %s", async (start, name, message) => {
    const { server, clientKey } = titled(v040, start);
    const { connecting, feed } = dial({ hmacKey: clientKey });
    await feed([...cut(bytesOf(server)), null]);
    expect(await failureOf(connecting)).toMatchObject({ name, message: expect.stringContaining(message) });
  });

  test.each(v036)("our v0.36 client: $title", async ({ client, server, clientKey }) => {
    const { connecting, feed, writes } = dial({ wire: "petrel-0.36", hmacKey: clientKey });
    const connection = await connecting;
    const replies = Promise.all(client.map(({ name, payload }) => connection.dispatch(name, payload)));
    await feed([...cut(bytesOf(server)), null]);
    expect((await replies).map(({ status, payload }) => [status, text(payload)])).toEqual(
      server.map(({ payload }) => (payload.startsWith("PERRPERR") ? [Number(payload.slice(8)), ""] : [200, payload])),
    );
    expect(hex(writes)).toEqual(hex(bytesOf(client)));
  });

  test("the generated client gets values and a typed status from the Go server", async () => {
    const { server } = titled(v040, "application status");
    const { connecting, feed } = dial();
    await feed(cut([server[0].bytes]));
    const dictionary = new DictionaryClient(await connecting);
    const outcomes = Promise.all([dictionary.matches("b"), failureOf(dictionary.matches("n"))]);
    await feed([...cut(bytesOf(server.slice(1))), null]);
    const [words, failure] = await outcomes;
    expect(words).toBe("boy bat");
    expect(failure).toBeInstanceOf(NoMatches);
    expect(failure).toMatchObject({ status: 9101, details: "no matches for n" });
  });
});

test("the MAC that these tests expect of us is the one on every signed frame that Go wrote", () => {
  const signed = [...v040, ...v036]
    .flatMap(({ client, server, clientKey, serverKey }) => [
      ...client.map((one) => ({ ...one, key: clientKey })),
      ...server.map((one) => ({ ...one, key: serverKey })),
    ])
    .filter(({ key }) => key !== undefined);
  expect(signed).toHaveLength(8);
  for (const { bytes, payload, key } of signed) expect(bytes.subarray(-44)).toEqual(plainMac(key as string, payload));
});
