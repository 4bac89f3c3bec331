// Sessions and streams of HTTP/2, where node:http2 left to itself would lose or damage a call.
import { once } from "node:events";
import { connect as connectTls } from "node:tls";
import type { Call } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { deferred } from "../../../../runtime/support/deferred.js";
import {
  ALL_WIRES,
  answerGrpc,
  blob,
  connectProbe,
  envelope,
  envelopesIn,
  rawServer,
  rawSession,
  serveProbe,
  wrapped,
} from "../../../support/grpc.js";
import { aborted, failureOf } from "../../../support/peers.js";
import { eventually, gate } from "../../../support/till.js";
import { ca, identity } from "../../../support/tls.js";

const hello = envelope(wrapped("hello"));
const ok = { "grpc-status": "0" };

test("a TLS client that sends the preface without ALPN is not taken for the next client", async () => {
  const callers = [];
  const echo = (text, call: Call) => callers.push(call.connection.address) && text;
  const open = (server) => server.listen("https://localhost:0", { wire: ALL_WIRES });
  const { address } = await serveProbe({ echo }, { tls: identity("server") }, { open });
  const stray = connectTls({ host: "localhost", port: Number(new URL(address).port), ca }).on("error", () => {});
  await once(stray, "secureConnect");
  const strayPort = stray.localPort;
  stray.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  await once(stray, "data");
  stray.destroy();
  const { client } = await connectProbe(address, { tls: { ca } });
  expect(await client.echo("a")).toBe("a");
  expect(callers).toEqual([expect.not.stringMatching(`:${strayPort}$`)]);
});

test.each(["grpc", "connect"] as const)("%s carries as many names as fit in metadata, both ways", async (wire) => {
  const metadata = Object.fromEntries(Array.from({ length: 220 }, (_, index) => [`k${index}`, "v"]));
  const echo = (_, call: Call) => {
    call.sendMetadata(metadata);
    call.sendMetadata(metadata, { trailing: true });
    return call.metadata.k219;
  };
  const { client } = await connectProbe((await serveProbe({ echo })).address, { wire });
  const heard = [];
  expect(await client.echo("", { metadata, onMetadata: (given) => heard.push(given) })).toBe("v");
  expect(heard).toMatchObject([metadata, metadata]);
});

describe("several binary values of one name", () => {
  const linesOf = (raw: string[]) => raw.filter((_, index) => raw[index - 1] === "a-bin");
  const download = function* (_, call: Call) {
    for (const trailing of [false, true]) {
      for (const value of ["AQI=", "AwQ="]) call.sendMetadata({ "a-bin": value }, { trailing });
    }
    yield blob(1);
  };

  test("are a header each from a server", async () => {
    const stream = rawSession((await serveProbe({ download })).address)
      .open("Download")
      .end(envelope());
    const blocks = await Promise.all([once(stream, "response"), once(stream.resume(), "trailers")]);
    expect(blocks.map(([, , raw]) => linesOf(raw))).toEqual([
      ["AQI", "AwQ"],
      ["AQI", "AwQ"],
    ]);
  });

  test("are apart in trailers that travel in the body", async () => {
    const { ask } = rawSession((await serveProbe({ download })).address);
    const last = async (type) =>
      envelopesIn((await ask("Download", envelope(), { "content-type": type })).body)[1].message.toString();
    expect(await last("application/grpc-web")).toContain("a-bin: AQI\r\na-bin: AwQ\r\n");
    expect(JSON.parse(await last("application/connect+proto")).metadata).toEqual({ "a-bin": ["AQI", "AwQ"] });
  });

  test("are a header each from a client, unless they would overfill the block", async () => {
    const { server, address } = await rawServer((stream) => answerGrpc(stream, [hello], ok));
    const lines = [];
    server.on("stream", (_stream, _headers, _flags, raw) => lines.push(linesOf(raw)));
    const { client } = await connectProbe(address);
    const many = Array(3000).fill("AQ").join(", ");
    for (const value of ["AQI=, AwQ=", many]) await client.echo("", { metadata: { "a-bin": value } });
    expect(lines).toEqual([["AQI", "AwQ"], [many]]);
  });
});

test("a response that is reset with NO_ERROR before its end is not taken for a whole one", async () => {
  const { address } = await rawServer((stream) => {
    stream.respond({ "content-type": "application/proto" });
    stream.write(wrapped("half"), () => stream.destroy());
  });
  const { client } = await connectProbe(address, { wire: "connect" });
  expect(await failureOf(client.echo(""))).toMatchObject({ name: "ReadFailed", grpcCode: "INTERNAL" });
});

describe("after a GOAWAY", () => {
  const heartbeats = { heartbeatMs: 20, heartbeatTimeoutMs: 500 };

  test("a server that falls silent loses its calls", async () => {
    const { address, server } = await rawServer((stream) => {
      stream.session.goaway();
      // Its session stops reading, and its socket stays open.
      stream.session.once("goaway", () => socket._handle.readStop());
    });
    const accepted = once(server, "connection");
    const { client } = await connectProbe(address, heartbeats);
    const [socket] = await accepted;
    expect((await failureOf(client.empty())).message).toContain("heartbeat");
  });

  test("a server that is only slow keeps them", async () => {
    let probes = 0;
    const arrived = deferred();
    const { address } = await rawServer((stream) => {
      stream.session.on("remoteSettings", () => probes++).goaway();
      arrived.resolve(stream);
    });
    const answer = (await connectProbe(address, heartbeats)).client.echo("");
    await eventually(() => expect(probes).toBeGreaterThan(12));
    answerGrpc(await arrived.promise, [hello], ok);
    expect(await answer).toBe("hello");
  });
});

test("a client that cancels thousands of calls loses no other", { timeout: 60_000 }, async () => {
  const held = gate();
  let runs = 0;
  const { address } = await serveProbe({
    echo: (text) => held.opened.then(() => text),
    async *download(_, call: Call) {
      runs++;
      yield blob(1);
      await aborted(call.signal);
    },
  });
  const { client } = await connectProbe(address);
  const beside = client.echo("kept");
  const peek = async () => {
    for await (const _ of client.download({ sizes: [], thenRefuse: "" })) break;
  };
  for (let round = 0; round < 30; round++) await Promise.all(Array.from({ length: 100 }, peek));
  held.open();
  expect([await beside, runs]).toEqual(["kept", 3000]);
});

test("a call whose deadline has passed when it is whole does not run", async () => {
  let runs = 0;
  const { ask } = rawSession((await serveProbe({ echo: () => `${runs++}` })).address);
  for (const timeout of ["0m", "1n"]) expect((await ask("Echo", hello, { "grpc-timeout": timeout })).code).toBe("4");
  expect(runs).toBe(0);
});
