// What a wire on HTTP may rely on, whatever carries its streams.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { FetchServerStream } from "../../../runtime/transport/fetch/server-stream.js";
import { nodeServerStream } from "../../../runtime/transport/http/node-server-stream.js";
import { settledCount } from "../../support/pipe.js";
import { eventually } from "../../support/till.js";

/** Gives the port of a server, and the stream of its first request. */
async function serveOne(create, stallMs) {
  const server = create();
  onTestFinished(() => void server.close());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stream = new Promise((resolve) =>
    server.on("request", (incoming, outgoing) =>
      resolve(nodeServerStream(incoming, outgoing, { parsed: undefined, stallMs, isLast: () => true })),
    ),
  );
  return { port: server.address().port, stream };
}

/** Each begins a request, and gives the server's stream with the caller's side of it. */
const carriers = {
  async "HTTP/1.1"(stallMs) {
    const { port, stream } = await serveOne(createServer, stallMs);
    const upload = request({ port, host: "127.0.0.1", method: "POST", path: "/a?b", headers: { "X-Id": "7" } });
    onTestFinished(() => void upload.destroy());
    upload.on("error", () => {}).flushHeaders();
    const response = new Promise((resolve) =>
      upload.on("response", (body) =>
        resolve({ status: body.statusCode, headers: body.headers, body, trailers: () => body.trailers }),
      ),
    );
    return { stream: await stream, upload, response, leave: () => upload.destroy() };
  },
  async "HTTP/2"(stallMs) {
    const { port, stream } = await serveOne(createHttp2Server, stallMs);
    const session = connectHttp2(`http://127.0.0.1:${port}`);
    onTestFinished(() => session.destroy());
    const upload = session.request({ ":method": "POST", ":path": "/a?b", "x-id": "7" }).on("error", () => {});
    let trailers = {};
    upload.on("trailers", (sent) => (trailers = sent));
    const response = new Promise((resolve) =>
      upload.on("response", (headers) =>
        resolve({ status: headers[":status"], headers, body: upload, trailers: () => trailers }),
      ),
    );
    return { stream: await stream, upload, response, leave: () => upload.destroy(new Error("gone")) };
  },
  async fetch(stallMs) {
    const upload = new PassThrough();
    const controller = new AbortController();
    const how = { method: "POST", headers: { "X-Id": "7" }, duplex: "half", signal: controller.signal };
    const source = new Request("http://localhost/a?b", { ...how, body: Readable.toWeb(upload) });
    let stream: FetchServerStream;
    const response = new Promise((resolve) => {
      stream = new FetchServerStream(source, stallMs, resolve);
    }).then(({ status, headers, body }) => ({
      status,
      headers: Object.fromEntries(headers),
      body: body && Readable.fromWeb(body).on("error", () => {}),
    }));
    return { stream, upload, response, leave: () => controller.abort() };
  },
};

const bytes = (content: string) => Buffer.from(content);

/** Writes until the stream is backed up for good, and gives how many bytes that took. */
async function fill(stream) {
  let written = 0;
  let isFilling = true;
  const writing = (async () => {
    for (; isFilling && written < 2 ** 28; written += 2 ** 16) await stream.write(Buffer.alloc(2 ** 16));
  })();
  await settledCount(() => written);
  isFilling = false;
  return { writing, written: () => written };
}

describe.each(Object.keys(carriers))("on %s", (carrier) => {
  const open = (stallMs = 60_000) => carriers[carrier](stallMs);

  test("both bodies flow at once, and trailers follow where they can", async () => {
    const { stream, upload, response } = await open();
    expect(stream.request).toMatchObject({ method: "POST", path: "/a", headers: { "x-id": "7" } });
    stream.responseHeaders["x-seen"] = "yes";
    stream.respond(201);
    const read = stream.read((chunk) => stream.write(chunk));
    upload.write("one ");
    const { status, headers, body, trailers } = await response;
    expect([status, headers["x-seen"]]).toEqual([201, "yes"]);
    upload.end("two ");
    await read;
    stream.finish(bytes("end"), { "x-sum": "3" });
    expect(await text(body)).toBe("one two end");
    expect(trailers?.()["x-sum"]).toBe(carrier === "fetch" ? undefined : "3");
    expect(await stream.closed).toBe(true);
  });

  test("a paused stream gives no chunk until it is resumed", async () => {
    const { stream, upload } = await open();
    let received = "";
    const read = stream.read((chunk) => {
      received += Buffer.from(chunk);
      if (received === "a") stream.pause();
    });
    upload.write("a");
    await eventually(() => expect(received).toBe("a"));
    upload.end("b");
    expect(await settledCount(() => received.length)).toBe(1);
    stream.resume();
    await read;
    expect(received).toBe("ab");
  });

  test("a caller that does not read holds the writer up, and then gets every byte", async () => {
    const { stream, upload, response } = await open();
    upload.end();
    const { writing, written } = await fill(stream);
    expect(written()).toBeLessThan(2 ** 26);
    const read = text((await response).body);
    await writing;
    stream.finish(undefined, undefined);
    expect((await read).length).toBe(written());
  });

  test("a caller that never reads is cut off", async () => {
    const { stream, upload } = await open(50);
    upload.end();
    await fill(stream);
    expect(await stream.closed).toBe(false);
  });

  test("a reset is not taken for the end", async () => {
    const { stream, upload, response } = await open();
    upload.end();
    stream.write(bytes("half"));
    const { body } = await response;
    stream.reset();
    await expect(text(body)).rejects.toThrow();
    expect(await stream.closed).toBe(false);
  });

  test("nor is a caller that leaves", async () => {
    const { stream, upload, leave } = await open();
    upload.write("half");
    await expect(stream.read(leave)).rejects.toThrow();
    expect(await stream.closed).toBe(false);
  });

  test("a request that is refused as it comes still gets its answer", async () => {
    const { stream, upload, response } = await open();
    upload.write("too much");
    const refuse = () => {
      throw new Error("no room");
    };
    await expect(stream.read(refuse)).rejects.toThrow("no room");
    stream.respond(413);
    stream.finish(bytes("refused"), undefined);
    const { status, body } = await response;
    upload.end();
    expect([status, await text(body)]).toEqual([413, "refused"]);
  });
});
