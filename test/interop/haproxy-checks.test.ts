import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempProject } from "../support/cli.js";
import { recordingLogger, testServer } from "../support/peers.js";
import { ca, identity } from "../support/tls.js";

test("HAProxy's checks pass with a key, TLS and mutual TLS, log nothing, and fail after close", async () => {
  const logger = recordingLogger();
  const { cert, key } = identity("client");
  const servers = [
    { hmacKey: "key" },
    { tls: identity("server") },
    { tls: { ...identity("server"), ca, requestCert: true } },
  ].map((options) => testServer({ ...options, logger }));
  const [keyed, secure, mutual] = await Promise.all(
    servers.map(async (server, index) => new URL(await server.listen(`${index ? "tls" : "tcp"}://127.0.0.1:0`)).host),
  );
  const cwd = tempProject({
    "ca.pem": ca,
    "client.pem": cert + key,
    "haproxy.cfg": `
      global
        stats socket unix@stats.sock
      defaults
        mode tcp
        timeout connect 10s
        timeout client 10s
        timeout server 10s
        timeout check 10s
        default-server check inter 50ms
      backend http
        option httpchk GET /healthz
        server keyed ${keyed}
        server secure ${secure} check-ssl ca-file ca.pem
        server mutual ${mutual} check-ssl ca-file ca.pem crt client.pem
      backend bare
        server keyed ${keyed}
        server secure ${secure}
        server mutual ${mutual}\n`,
  });
  const haproxy = spawn("haproxy", ["-db", "-f", "haproxy.cfg"], {
    cwd,
    stdio: "ignore",
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  onTestFinished(() => void haproxy.kill());
  await once(haproxy, "spawn");

  const reach = (expected: string[]) =>
    vi.waitFor(async () => {
      const table = await text(connect(join(cwd, "stats.sock")).end("show stat\n"));
      expect(table.match(/\bL[467][A-Z]+\b/g)).toEqual(expected);
    }, 30_000);
  await reach(["L7OK", "L7OK", "L7OK", "L4OK", "L4OK", "L4OK"]);
  await new Promise((resolve) => setTimeout(resolve, 300));
  expect(logger.lines).toEqual([]);
  await Promise.all(servers.map((server) => server.close()));
  await reach(Array(6).fill("L4CON"));
});
