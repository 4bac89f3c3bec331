// `test:interop` runs this on a Node that has zstd too.
import zlib from "node:zlib";
import { Server } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { testServer } from "../../../support/peers.js";
import { Flag, frame, Kind, RawPeer } from "../../../support/raw-peer.js";
import { tillOnWire } from "../../../support/till.js";

const hasZstd = "zstdCompressSync" in zlib;
const text = "petrel ".repeat(5000);

async function rawClient(compression, offers) {
  const [server, peer] = [testServer({ compression }), new RawPeer()];
  server.register("echo", (payload) => ({ status: 200, payload }));
  await server.accept(peer.stream);
  await peer.openAsClient({ compression: offers });
  return peer;
}

test.each([[[]], ["gzip"], [["deflate", 1]], [true]])("%j is refused", (compression) => {
  expect(() => new Server({ compression })).toThrow('must be "deflate", "zstd", or a list of those');
});

test("the client's first choice that the server has is taken", async () => {
  const chosen = async (...args) => (await rawClient(...args)).theirs.compression;
  expect(await chosen(["deflate", "zstd"], ["brotli", "zstd", "deflate"])).toEqual([hasZstd ? "zstd" : "deflate"]);
  expect(await chosen(["zstd", "deflate"], ["deflate", "zstd"])).toEqual(["deflate"]);
  expect(await chosen("deflate", ["zstd"])).toEqual([]);
});

test("a list works on any Node", async () => {
  const options = { compression: ["zstd", "deflate"] };
  const { till } = await tillOnWire({}, {}, options, options);
  expect(await till.pay(text.repeat(10))).toBe(text.repeat(10));
});

test("zstd alone is an error just where Node lacks it", () => {
  const make = () => testServer({ compression: "zstd" });
  if (hasZstd) expect(make).not.toThrow();
  else expect(make).toThrow(/has no zstd; use Node 22.15 or newer/);
});

describe.runIf(hasZstd)("zstd", () => {
  test("is one standard frame, in both directions", async () => {
    const peer = await rawClient("zstd", ["zstd"]);
    peer.send(frame(Kind.CALL | Flag.COMPRESSED, 1, "echo", zlib.zstdCompressSync(text)));
    const { status, payload } = await peer.until(Kind.REPLY);
    expect([status & Flag.COMPRESSED, `${zlib.zstdDecompressSync(payload)}`]).toEqual([Flag.COMPRESSED, text]);
  });

  test.each([
    ["inflates past the limit", () => zlib.zstdCompressSync(Buffer.alloc(65_537))],
    ["is corrupt", () => Buffer.from("not zstd at all")],
    ["is corrupt", () => zlib.zstdCompressSync(text).subarray(0, -3)],
  ])("a frame that %s ends the link", async (why, bytes) => {
    const peer = await rawClient("zstd", ["zstd"]);
    peer.send(frame(Kind.CALL | Flag.COMPRESSED, 1, "echo", bytes()));
    expect(`${(await peer.next()).payload}`).toContain(why);
  });
});
