// gRPC with real infrastructure: etcd, nginx, and servers that restart.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { LedgerClient } from "../../generated/ledger.js";
import { readPage, root } from "../docs/pages.js";
import { readFiles, runCli, tempProject } from "../support/cli.js";
import { freePort } from "../support/free-port.js";
import { generate } from "../support/generate.js";
import { blob, connectProbe, serveProbe, sizeOf } from "../support/grpc.js";
import { collect, failureOf, testConnect } from "../support/peers.js";
import { firstLineOf, output, PYTHON, startNginx, startProgram } from "../support/programs.js";
import { eventually } from "../support/till.js";

test("an imported client puts, ranges and watches on etcd", { timeout: 180_000 }, async () => {
  const cwd = tempProject();
  const go = "/usr/share/gocode/src";
  const folders = [`${go}/go.etcd.io`, `${go}/github.com/gogo/protobuf`, `${root}node_modules/google-proto-files`];
  const flags = folders.flatMap((folder) => ["-I", folder]);
  expect(
    (await runCli(cwd, "import", "etcd/etcdserver/etcdserverpb/rpc.proto", ...flags, "--out", "schema")).code,
  ).toBe(0);
  const { KVClient, WatchClient } = await generate(readFiles(join(cwd, "schema")));
  const [address, peers] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const urls = {
    "listen-client": address,
    "advertise-client": address,
    "listen-peer": peers,
    "initial-advertise-peer": peers,
  };
  const argv = Object.entries(urls).map(([name, url]) => `--${name}-urls=${url}`);
  await startProgram("etcd", [...argv, `--initial-cluster=default=${peers}`], { cwd });
  // A large program, which may have to be read from a disk that other tests keep busy.
  await vi.waitFor(async () => expect((await fetch(`${address}/health`)).ok).toBe(true), 120_000);

  const connection = await testConnect(address, { wire: "grpc" });
  const kv = new KVClient(connection);
  const [key, rangeEnd] = [Buffer.from("fruit/"), Buffer.from("fruit0")];
  const watching = new WatchClient(connection).Watch([
    { requestUnion: { case: "createRequest", value: { key, rangeEnd } } },
  ]);
  const changes = watching[Symbol.asyncIterator]();
  expect((await changes.next()).value.created).toBe(true);
  for (const name of ["pear", "apple"]) {
    await kv.Put({ key: Buffer.from(`fruit/${name}`), value: Buffer.from(name) });
    const [{ type, kv: changed }] = (await changes.next()).value.events;
    expect([type, Buffer.from(changed.value).toString()]).toEqual(["PUT", name]);
  }
  const { count, kvs } = await kv.Range({ key, rangeEnd });
  expect([count, kvs.map(({ value }) => Buffer.from(value).toString())]).toEqual([2n, ["apple", "pear"]]);
  expect(await failureOf(kv.Put({}))).toMatchObject({ name: "Invalid", message: "etcdserver: key is not provided" });
});

test("behind the manual's nginx recipe, one client's calls reach three servers", async () => {
  const servers = await Promise.all(["a", "b", "c"].map((name) => serveProbe({ echo: () => name })));
  const host = `127.0.0.1:${await freePort()}`;
  const hosts = servers.map(({ address }) => new URL(address).host);
  const recipe = readPage("docs/grpc.md").blocks.find(({ language }) => language === "nginx").text;
  await startNginx(
    recipe.replace("listen 8080", `listen ${host}`).replace(/10\.0\.0\.(\d):8080/g, (_, number) => hosts[number - 1]),
  );
  const { client } = await eventually(() => connectProbe(`http://${host}`));
  // More than nginx takes on one connection before its GOAWAY.
  const names = await Promise.all(Array.from({ length: 1500 }, () => client.echo("")));
  expect([...new Set(names)].sort()).toEqual(["a", "b", "c"]);
  expect((await collect(client.chat([blob(2_000_000, 2_000_000)]))).map(sizeOf)).toEqual([2_000_000]);
  const refused = await failureOf(collect(client.download({ sizes: [1], thenRefuse: "no" })));
  expect(refused).toMatchObject({ name: "Refused", details: { reason: "no" } });
});

test.each(["grpc", "connect"])(
  "on %s, restarting three servers in turn under load loses no call and runs none twice",
  async (wire) => {
    const ledgerPath = join(tempProject({ "ledger.txt": "" }), "ledger.txt");
    const script = fileURLToPath(new URL("fixtures/grpc/ledger-server.mjs", import.meta.url));
    async function start(at: string) {
      const child = await startProgram(process.execPath, [script, at, wire, ledgerPath]);
      return { child, address: await firstLineOf(child) };
    }
    const servers = await Promise.all([1, 2, 3].map(async () => start(`http://127.0.0.1:${await freePort()}`)));
    const outcomes = new Map<string, string>();
    let made = 0;
    let isDone = false;
    async function keepCalling(ledger: LedgerClient) {
      while (!isDone && made < 100_000) {
        const entry = `post-${made++}`;
        outcomes.set(entry, await ledger.post(entry).then(() => "Ok", String));
      }
    }
    const workers = [];
    for (let count = 0; count < 4; count++) {
      const ledger = new LedgerClient(
        await testConnect(
          servers.map(({ address }) => address),
          { wire },
        ),
      );
      workers.push(...Array.from({ length: 12 }, () => keepCalling(ledger)));
    }
    const lines = () => readFileSync(ledgerPath, "utf8").trim().split("\n");
    const expectCalled = ({ pid }) =>
      eventually(() => expect(lines().some((line) => line.endsWith(` ${pid}`))).toBe(true));
    for (const { child, address } of servers) {
      await expectCalled(child);
      child.kill("SIGTERM");
      expect(await once(child, "exit")).toEqual([0, null]);
      await expectCalled((await start(address)).child);
    }
    isDone = true;
    await Promise.all(workers);
    expect([...outcomes].filter(([, outcome]) => outcome !== "Ok")).toEqual([]);
    expect(
      lines()
        .map((line) => line.split(" ")[0])
        .sort(),
    ).toEqual([...outcomes.keys()].sort());
  },
);

test("the Python example calls its server", async () => {
  const printed = await output(process.execPath, [`${root}dist/examples/python/main.js`], {
    env: { ...process.env, PYTHON },
  });
  expect(printed).toMatch(
    /has 2 books\n- Pride.*\n- Moby-Dick\nNOT_FOUND No book .*\nINVALID_ARGUMENT isbn: must match/,
  );
});
