import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundlePage, raceClient } from "../support/bundle.js";

/** Guards the figure in docs/performance.md against creeping up. */
const SIZE_CEILING = 24_000;

test("a client bundles for browsers with nothing of Node's, no eval, and within its size", async () => {
  const chunks = await bundlePage(raceClient("ws://127.0.0.1"));
  for (const { code, moduleIds, atStart } of chunks) {
    // ProtoJSON alone needs a library, which only Connect's JSON codec loads.
    if (!atStart && code.includes("has no form in ProtoJSON")) continue;
    expect(moduleIds.filter((id) => id.includes("node_modules") || id.includes("/server/"))).toEqual([]);
    expect(code).not.toMatch(/\beval\(|\bFunction\(|\bprocess\.|["'`]node:/);
  }
  const size = chunks.filter(({ atStart }) => atStart).reduce((sum, { code }) => sum + gzipSync(code).length, 0);
  expect(size).toBeLessThan(SIZE_CEILING);
});

test("a page loads JSON-RPC only when it uses it", async () => {
  const chunks = await bundlePage(raceClient("http://127.0.0.1"));
  const withJsonRpc = chunks.filter(({ moduleIds }) =>
    moduleIds.some((id) => /\/(jsonrpc|http)\/[\w-]+\.js$/.test(id)),
  );
  expect(withJsonRpc.map(({ atStart }) => atStart)).toEqual([false]);
});
