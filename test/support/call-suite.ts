import { type Call, type Connection, RpcError, type Server, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { deferred } from "../../runtime/support/deferred.js";
import { generate } from "./generate.js";
import { aborted, collect, failureOf } from "./peers.js";

const api = await generate(`
message Blob { data: bytes = 1, replySize: int32 = 2 }
message Plan { sizes: int32[] = 1, thenRefuse?: string = 2 }
message Tally { items: int32 = 1, size: int32 = 2 }
message Note { text: string = 1 @min(1) }
status Refused = 4001 { reason: string = 1 }
service Probe throws Refused {
  rpc empty()
  rpc unary(Blob): Blob
  rpc download(Plan): stream Blob
  rpc upload(stream Blob): Tally
  rpc chat(stream Blob): stream Blob
  rpc refuse(Note)
  rpc sleep()
  rpc callBack(Note): Note
  notify note(Note)
}
service Newer @name("Probe") { rpc added() }
service Absent { rpc anything() }
service Listener { rpc shout(Note): Note, rpc count(Plan): stream Tally }`);

/** Makes a server, lets `serve` add its handlers, and connects to it in this codec. Both close with the test. */
export type Join = (serve: (server: Server) => void, codec: "binary" | "json") => Promise<Connection>;

const filled = (size: number) => new Uint8Array(size).fill(size % 251);
const blob = (size: number, replySize = 0) => ({ data: filled(size), replySize });
const isIntact = ({ data }) => Buffer.compare(data, filled(data.length)) === 0;
/** The size of a blob whose every byte is right. */
const sizeOf = (one) => (isIntact(one) ? one.data.length : "damaged");
const UNICODE = "\t\ntest with whitespace\r\nand Unicode BMP ☺ and non-BMP 😈\t\n";

function probe() {
  const started = deferred<Call>();
  const finished = deferred();
  const notes: string[] = [];
  const handlers = {
    empty(call: Call) {
      if (call.metadata.deny) throw new RpcError(Status.Denied, call.metadata.deny);
      call.sendMetadata({ ...call.metadata, notes: notes.join() });
    },
    unary: (request) => blob(isIntact(request) ? request.replySize : 0),
    async *download({ sizes, thenRefuse }) {
      for (const size of sizes) yield blob(size);
      if (thenRefuse) throw new api.Refused({ reason: thenRefuse });
    },
    async upload(requests, call: Call) {
      started.resolve(call);
      const sizes = (await collect(requests)).map(sizeOf);
      return { items: sizes.length, size: sizes.reduce((sum, size) => sum + size, 0) };
    },
    async *chat(requests, call: Call) {
      started.resolve(call);
      call.sendMetadata(call.metadata);
      try {
        for await (const request of requests) yield handlers.unary(request);
      } finally {
        finished.resolve();
      }
    },
    refuse({ text }) {
      throw new api.Refused({ reason: text });
    },
    async sleep(call: Call) {
      started.resolve(call);
      await aborted(call.signal);
    },
    async callBack(note, { connection }: Call) {
      const listener = new api.ListenerClient(connection);
      const tallies = await collect(listener.count({ sizes: [1, 2] }));
      return listener.shout({ text: `${note.text} ${tallies.map(({ size }) => size)}` });
    },
    note: ({ text }) => void notes.push(text.slice(0, 1)),
  };
  return { handlers, started: started.promise, finished: finished.promise };
}

/** A stream that the test feeds by hand. */
function feed() {
  const { readable, writable } = new TransformStream();
  return { items: readable, writer: writable.getWriter() };
}

/** What every transport must do with extended calls. `largeSize` is the size of each of 1,000 calls made at once. */
export function describeCalls(transport: string, join: Join, largeSize = 4096): void {
  describe.each(["binary", "json"] as const)(`calls over ${transport}, in %s`, (codec) => {
    async function start() {
      const { handlers, ...seen } = probe();
      const connection = await join((server) => server.add(api.Probe, handlers), codec);
      const reasonAtHandler = async () => (await aborted((await seen.started).signal)).name;
      return { ...seen, connection, client: new api.ProbeClient(connection), reasonAtHandler };
    }

    test("empty and large unary calls", async () => {
      const { client } = await start();
      expect(await client.empty()).toBeUndefined();
      expect(sizeOf(await client.unary(blob(271_828, 314_159)))).toBe(314_159);
    });

    test("a stream from the client, one from the server, and empty ones", async () => {
      const { client } = await start();
      const sizes = [31_415, 9, 0, 2653, 158_979];
      expect(await client.upload(sizes.map((size) => blob(size)))).toEqual({ items: 5, size: 193_056 });
      expect((await collect(client.download({ sizes }))).map(sizeOf)).toEqual(sizes);
      expect(await client.upload([])).toEqual({ items: 0, size: 0 });
      expect(await collect(client.download({ sizes: [] }))).toEqual([]);
      expect(await collect(client.chat([]))).toEqual([]);
    });

    test("ping-pong", async () => {
      const { client } = await start();
      const { items, writer } = feed();
      const replies = client.chat(items)[Symbol.asyncIterator]();
      for (const size of [31_415, 9, 2653, 58_979]) {
        await writer.write(blob(size + 1, size));
        expect(sizeOf((await replies.next()).value)).toBe(size);
      }
      await writer.close();
      expect((await replies.next()).done).toBe(true);
    });

    test("metadata both ways", async () => {
      const { client } = await start();
      const metadata = { "x-echo": UNICODE, ["__proto__"]: "a key", "": "" };
      const received: object[] = [];
      const options = { metadata, onMetadata: (one) => received.push(Object.entries(one)) };
      await client.empty(options);
      await collect(client.chat([blob(1)], options));
      expect(received).toEqual([[...Object.entries(metadata), ["notes", ""]], Object.entries(metadata)]);
    });

    test("statuses with Unicode text, also after the items of a stream", async () => {
      const { client } = await start();
      const refused = { name: "Refused", status: 4001, details: { reason: UNICODE } };
      expect(await failureOf(client.refuse({ text: UNICODE }))).toMatchObject(refused);
      const denied = await failureOf(client.empty({ metadata: { deny: UNICODE } }));
      expect(denied).toMatchObject({ name: "Denied", message: UNICODE });
      const stream = client.download({ sizes: [70_000], thenRefuse: UNICODE })[Symbol.asyncIterator]();
      expect(sizeOf((await stream.next()).value)).toBe(70_000);
      expect(await failureOf(stream.next())).toMatchObject(refused);
    });

    test("an unknown method, an unknown service and an invalid request", async () => {
      const { connection } = await start();
      expect((await failureOf(new api.NewerClient(connection).added())).name).toBe("UnknownMethod");
      expect((await failureOf(new api.AbsentClient(connection).anything())).name).toBe("UnknownMethod");
      const reply = await connection.dispatch("Probe.refuse", codec === "json" ? '{"text":""}' : "\n\0");
      expect(reply.status).toBe(Status.Invalid);
      expect(JSON.parse(Buffer.from(reply.payload).toString()).issues[0].path).toBe("text");
    });

    test("a cancel before the first reply", async () => {
      const { client, started, reasonAtHandler } = await start();
      const controller = new AbortController();
      const failure = failureOf(client.upload(feed().items, { signal: controller.signal }));
      await started;
      controller.abort();
      expect([(await failure).name, await reasonAtHandler()]).toEqual(["Cancelled", "Cancelled"]);
    });

    test("a cancel after the first reply", async () => {
      const { client, finished, reasonAtHandler } = await start();
      const controller = new AbortController();
      const { items, writer } = feed();
      const replies = client.chat(items, { signal: controller.signal })[Symbol.asyncIterator]();
      await writer.write(blob(1, 2));
      await replies.next();
      controller.abort();
      expect([(await failureOf(replies.next())).name, await reasonAtHandler()]).toEqual(["Cancelled", "Cancelled"]);
      await finished;
    });

    test("a timeout on a sleeping server", async () => {
      const { client, reasonAtHandler } = await start();
      expect((await failureOf(client.sleep({ timeoutMs: 5 }))).name).toBe("DeadlineExceeded");
      expect(await reasonAtHandler()).toBe("DeadlineExceeded");
    });

    test("notifications start in order, large or small, before a later call", async () => {
      const { client } = await start();
      let notes = "";
      const sent = ["a", "b".repeat(300_000), "c", "d".repeat(70_000)].map((text) => client.note({ text }));
      await Promise.all([...sent, client.empty({ onMetadata: (metadata) => ({ notes } = metadata) })]);
      expect(notes).toBe("a,b,c,d");
    });

    test("a handler calls its client back", async () => {
      const { client, connection } = await start();
      connection.add(api.Listener, {
        shout: ({ text }) => ({ text: text.toUpperCase() }),
        count: ({ sizes }) => sizes.map((size) => ({ items: 1, size })),
      });
      expect(await client.callBack({ text: "hello" })).toEqual({ text: "HELLO 1,2" });
    });

    test(`1,000 calls of ${largeSize} bytes at once`, { timeout: 300_000 }, async () => {
      const { client } = await start();
      const sizes = Array.from({ length: 1000 }, (_, index) => largeSize + index);
      const data = filled(largeSize);
      expect(await Promise.all(sizes.map((replySize) => client.unary({ data, replySize }).then(sizeOf)))).toEqual(
        sizes,
      );
    });
  });
}
