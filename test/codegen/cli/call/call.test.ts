import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { runCli, runCliWith, tempProject, writeFiles } from "../../../support/cli.js";
import { frame, rawServer } from "../../../support/plain-peer.js";
import { identity } from "../../../support/tls.js";
import { printed, shop } from "./support.js";

const failed = (code: number, part: string) => ({ code, stdout: "", stderr: expect.stringContaining(part) });

describe.each([
  ["reflection", { reflection: true }, []],
  ["a local schema", {}, ["--schema", "schema"]],
])("with %s", (_, options, flags) => {
  test("every type is JSON, going in and coming out", async () => {
    const { call, pipe } = await shop(options);
    const line = '{"quantity":2,"id":"9007199254740993","tags":{"a":["large"]}}';
    expect(await call("Shop.place", line, ...flags)).toEqual(printed(`${line}\n`));
    expect(await pipe(`\uFEFF${line}\n`, "Shop.place", ...flags)).toEqual(printed(`${line}\n`));
    for (const [name, request, response] of [
      ["shout", '"a\\né"', '"A\\nÉ"'],
      ["reverse", '"AAH/"', '"/wEA"'],
      ["later", '"2020-01-01T00:00:00Z"', '"2020-01-01T00:00:01.000Z"'],
      ["owner", `"${crypto.randomUUID()}"`, '"large"'],
    ]) {
      expect(await call(`Shop.${name}`, request, ...flags)).toEqual(printed(`${response}\n`));
    }
  });

  test("every shape works, with streams as JSON lines", async () => {
    const { call, pipe, viewed } = await shop(options);
    expect(await call("Shop.ping", ...flags)).toEqual(printed(""));
    expect(await call("Shop.count", "3", ...flags)).toEqual(printed("1\n2\n3\n"));
    expect(await pipe("1\r\n\n2\n39", "Shop.sum", ...flags)).toEqual(printed("42\n"));
    expect(await pipe('"a"\n""\n', "Shop.chat", "-", ...flags)).toEqual(printed('"a!"\n"!"\n'));
    expect(await call("Shop.viewed", '{"quantity":1}', ...flags)).toEqual(printed(""));
    await vi.waitFor(() => expect(viewed).toEqual([{ quantity: 1, tags: {} }]), 10_000);
  });

  test.each([
    [["Shop.place", '{"quantity":10}'], 1, 'error: OutOfStock (4001): {"left":9}\n'],
    [["Shop.place", '{"quantity":7}'], 1, "error: Closed (4002)\n"],
    [["Shop.place", '{"quantity":0}'], 1, "error: Invalid (65422): quantity: "],
    [["Shop.shout", '"?"'], 1, 'error: NoMatches (9101): "none"\n'],
    [["Shop.shout", '"!"'], 1, "error: Denied (65403): no\uFFFD[2J\n"],
    [["Shop.plase"], 1, "did you mean `Shop.place`?"],
    [["place"], 1, "did you mean `Shop.place`?"],
    [["Shop.shout", "bare"], 2, "a JSON string has its own quotes"],
    [["Shop.place", "{quantity:1}"], 2, "names and strings need double quotes"],
    [["Shop.ping", "1"], 2, "takes no request"],
    [["Shop.sum", "1\n{"], 2, "line 2 must be valid JSON"],
  ])("%j exits %d", async (argv, code, message) => {
    expect(await (await shop(options)).call(...argv, ...flags)).toEqual(failed(code, message));
  });
});

test("a stream that ends in a status keeps its items, and exits 1", async () => {
  const { call } = await shop();
  expect(await call("Shop.count", "-2")).toEqual({ code: 1, stdout: "1\n2\n", stderr: "error: Closed (4002)\n" });
});

test("a two-way stream answers each line as it comes, and ends when the server does", async () => {
  const { address, cwd } = await shop();
  const stdin = new PassThrough();
  const heard: unknown[] = [];
  const stdout = (text) => heard.push(text) && stdin.write('"bye"\n');
  stdin.write('"hel');
  stdin.write('lo"\n');
  expect((await runCliWith({ cwd, stdin: () => stdin, stdout }, "call", address, "Shop.chat")).code).toBe(0);
  expect([heard, stdin.destroyed]).toEqual([['"hello!"\n'], true]);
});

test("an endless stream stops when its reader has gone, and a terminal is not waited on", async () => {
  const { address, cwd } = await shop();
  const closed = new AbortController();
  const io = { cwd, signal: closed.signal, stdout: () => closed.abort() };
  expect(await runCliWith(io, "call", address, "Shop.count", "1e15")).toEqual(printed(""));
  const terminal = Object.assign(new PassThrough(), { isTTY: true });
  expect(await runCliWith({ cwd, stdin: () => terminal }, "call", address, "echo")).toEqual(printed(""));
});

test("with no description, payloads pass as they are, and --shape gives the shape", async () => {
  const { call, pipe, viewed } = await shop({});
  expect(await call("Shop.place", '{"quantity":1}')).toEqual(printed('{"quantity":1,"tags":{}}\n'));
  expect(await call("Shop.shout", "bare")).toEqual(printed("BARE\n"));
  expect(await call("Shop.place", '{"quantity":10}')).toEqual(failed(1, '(4001): {"left":9}'));
  expect(await call("Shop.count", "2")).toEqual(failed(1, "--shape"));
  expect(await call("Shop.count", "2", "--shape", "server-stream")).toEqual(printed("1\n2\n"));
  expect(await pipe("1\n2\n", "Shop.sum", "--shape", "client-stream")).toEqual(printed("3\n"));
  expect(await pipe("a\nb\n", "Shop.chat", "--shape", "duplex")).toEqual(printed("a!\nb!\n"));
  expect(await call("Shop.viewed", '{"quantity":1}', "--shape", "notify")).toEqual(printed(""));
  await vi.waitFor(() => expect(viewed).toHaveLength(1), 10_000);
});

test("--raw sends one request to a plain Go server, and prints its bytes alone", async () => {
  const go = await rawServer();
  const bytes = Buffer.of(0, 0xff, 0x0a, 0x80);
  const output: Buffer[] = [];
  const io = { cwd: ".", stdin: () => Readable.from([bytes]), stdout: (text) => output.push(Buffer.from(text)) };
  const result = runCliWith(io, "call", go.address, "echo", "--raw");
  const peer = await go.greet();
  expect(await peer.take(19)).toEqual(frame(0, 2, "echo", bytes));
  peer.write(frame(200, 2, "echo", bytes));
  expect([(await result).code, Buffer.concat(output)]).toEqual([0, bytes]);
});

test.each([
  ["tcp://127.0.0.1:0", "petrel-0.36"],
  ["tcp://127.0.0.1:0", "jsonrpc"],
  ["tcp://127.0.0.1:0", "jsonrpc-lsp"],
  ["ws://127.0.0.1:0", undefined],
  ["http://127.0.0.1:0", undefined],
])("calls over %s with the wire %s", async (at, wire) => {
  const { call } = await shop(undefined, at, { wire });
  const flags = wire ? ["--wire", wire] : [];
  expect(await call("Shop.shout", '"a"', ...flags)).toEqual(printed('"A"\n'));
  expect(await call("Shop.place", '{"quantity":1}', ...flags)).toEqual(printed('{"quantity":1,"tags":{}}\n'));
  expect(await call("echo", '{"a":1}', ...flags)).toEqual(printed('{"a":1}\n'));
  expect(await call("nope", "{}", ...flags)).toEqual(failed(1, "UnknownMethod (400)"));
});

test("over JSON-RPC a status has its details, with a description or without", async () => {
  for (const reflection of [true, false]) {
    const { call } = await shop({ reflection }, "http://127.0.0.1:0");
    expect(await call("Shop.place", '{"quantity":10}')).toEqual(failed(1, '(4001): {"left":9}'));
    expect(await call("Shop.place", '{"quantity":0}')).toEqual(failed(1, "Invalid (65422): quantity"));
  }
});

test("metadata and the timeout reach the server", async () => {
  const { server, call } = await shop();
  server.register("meta", (_, { metadata, deadline }) => ({
    status: 200,
    payload: JSON.stringify([metadata, !!deadline]),
  }));
  server.register("never", () => new Promise(() => {}));
  const result = await call("meta", "-H", "a=b=c", "--metadata", "authorization: Bearer x", "--timeout", "1m");
  expect(result).toEqual(printed('[{"a":"b=c","authorization":"Bearer x"},true]\n'));
  expect(await call("never", "--timeout", "100ms")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Deadline|took longer/),
  });
});

test("the HMAC key comes from the environment or a file, and is never shown", async () => {
  const { address, cwd, call } = await shop({ hmacKey: "hunter2" });
  const withKey = (PETREL_HMAC_KEY, ...argv) =>
    runCliWith({ cwd, env: { PETREL_HMAC_KEY } }, "call", address, "echo", "a", ...argv);
  writeFiles(cwd, { key: "hunter2\n" });
  expect(await withKey("hunter2")).toEqual(printed("a\n"));
  expect(await withKey("other", "--hmac-key-file", "key")).toEqual(printed("a\n"));
  for (const result of [await withKey("hunter3"), await withKey(""), await call("echo")]) {
    expect(result).toMatchObject({ stdout: "", stderr: expect.stringContaining("PETREL_HMAC_KEY") });
    expect(result.stderr).not.toContain("hunter");
  }
  expect((await call("echo", "--hmac-key-file", "hunter2")).stderr).not.toContain("hunter");
});

test("a mutual-TLS call works with what certs makes", async () => {
  const folder = tempProject({ phrase: "open sesame\n" });
  await runCli(folder, "certs", "shop.example", "--client", "billing", "--passphrase-file", "phrase");
  const path = (name) => join(folder, "certs", name);
  const [ca, cert, key] = ["ca.crt", "server.crt", "server.key"].map((name) => readFileSync(path(name)));
  const { server, call } = await shop(
    { tls: { ca, cert, key, passphrase: "open sesame", requestCert: true } },
    "tls://127.0.0.1:0",
  );
  server.register("who", (_, { connection }) => ({ status: 200, payload: `${connection.certificate?.subject.CN}` }));

  // Each failure names the flag that comes next.
  const flags: string[] = [];
  for (const next of [
    ["--ca", path("ca.crt")],
    ["--servername", "shop.example"],
    ["--cert", path("billing.crt"), "--key", path("billing.key")],
    ["--passphrase-file", join(folder, "phrase")],
  ]) {
    expect((await call("who", ...flags)).stderr).toContain(next[0]);
    flags.push(...next);
  }
  expect(await call("who", ...flags)).toEqual(printed("billing\n"));
});

test("known keys and pre-shared keys have flags", async () => {
  const pinned = await shop({ tls: identity("server") }, "tls://127.0.0.1:0");
  expect((await pinned.call("echo", "a", "--known-keys", "known")).stderr).toMatch(/^note: .* recorded: sha256:/);
  expect(await pinned.call("echo", "a", "--known-keys", "known")).toEqual(printed("a\n"));
  const shared = await shop({ tls: { pskCallback: () => Buffer.alloc(32, 0xab) } }, "tls://127.0.0.1:0");
  writeFiles(shared.cwd, { psk: `${"ab".repeat(32)}\n` });
  expect(await shared.call("echo", "a", "--psk-file", "psk", "--psk-identity", "me")).toEqual(printed("a\n"));
});

test.each([
  [["--timeout", "soon"], 2, "500ms, 5s or 2m"],
  [["-H", "token"], 2, "takes key=value"],
  [["--wire", "soap"], 2, "wire must be"],
  [["--wire", "grpc"], 2, "needs an http(s):// address"],
  [["--max-payload", "big"], 2, "whole number"],
  [["--psk-identity", "me"], 2, "go together"],
  [["--servername", "shop.example"], 2, "is not encrypted"],
  [["--raw", "--schema", "schema"], 2, "cannot be used with"],
  [["--ca", "missing.crt"], 1, "missing.crt"],
])("the flags %j are refused before anything is called", async (flags, code, message) => {
  const { call, server } = await shop();
  expect(await call("echo", ...flags)).toEqual(failed(code, message));
  expect(server.stats().echo.calls).toBe(0);
});

test("a broken schema, and a server that is not there, exit 1", async () => {
  const { call, server, cwd } = await shop();
  writeFiles(cwd, { "bad/a.rpc": "type A = Nope" });
  expect(await call("echo", "--schema", "bad")).toEqual(failed(1, "bad/a.rpc:1:10"));
  await server.close();
  expect(await call("echo")).toEqual(failed(1, "check that the server is running"));
});
