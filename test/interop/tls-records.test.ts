import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { buildGo } from "../support/go.js";
import { testConnect, testServer } from "../support/peers.js";
import { ca, identity } from "../support/tls.js";

const program = await buildGo("records");

test("no read of a Go client comes back short over TLS", async () => {
  const server = testServer({ tls: identity("server") });
  server.register("echo", (payload) => ({ status: 200, payload }));
  const { host } = new URL(await server.listen("tls://127.0.0.1:0"));
  expect((await promisify(execFile)(program, ["call", host])).stdout).toBe("true\n".repeat(6));
});

test("no read of a Go server comes back short over TLS", async () => {
  const files = ["crt", "key"].map((kind) => fileURLToPath(new URL(`../fixtures/tls/server.${kind}`, import.meta.url)));
  const go = spawn(program, ["serve", ...files]);
  onTestFinished(() => void go.kill());
  const host = String(await once(go.stdout, "data")).trim();
  const connection = await testConnect(`tls://${host}`, { tls: { ca, servername: "localhost" } });
  const payloads = [20_000, 16_369, 16_370, 2 ** 20, 5, 40_000].map((size) => randomBytes(size));
  const replies = await Promise.all(payloads.map((payload) => connection.dispatch("echo", payload)));
  expect(replies.map(({ payload }, index) => payloads[index].equals(payload))).toEqual(payloads.map(() => true));
});
