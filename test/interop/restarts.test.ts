import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test, vi } from "vitest";
// From the build, since it starts the compiled server that lies beside it.
import { Processes } from "../../dist/examples/haproxy/processes.js";
import { LedgerClient } from "../../generated/ledger.js";
import { tempProject } from "../support/cli.js";
import { freePort } from "../support/free-port.js";
import { testConnect } from "../support/peers.js";

const hmacKey = "a key for the ledger";
const CLIENTS = 6;
const MOST_CALLS = 200_000;
const soon = (check: () => unknown) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

type Method = "post" | "check" | "remark";

/** Three server processes under steady load from clients that have the default options. */
async function startLoad(isBehindHaproxy: boolean, methods: Method[][]) {
  const ledgerPath = join(tempProject({ "ledger.txt": "" }), "ledger.txt");
  const processes = new Processes(ledgerPath, hmacKey);
  let isDone = false;
  onTestFinished(() => {
    isDone = true;
    return processes.stopAll();
  });
  const servers = await Promise.all(
    [1, 2, 3].map(async () => processes.startServer(`tcp://127.0.0.1:${await freePort()}`)),
  );
  const addresses = (isBehindHaproxy ? [await processes.startHaproxy(servers)] : servers).map(({ address }) => address);

  /** How each call ended, by its entry. */
  const outcomes = new Map<string, string>();
  let made = 0;
  async function keepCalling(ledger: LedgerClient, round: Method[]) {
    while (!isDone && made < MOST_CALLS) {
      for (const method of round) {
        const entry = `${method}-${made++}`;
        outcomes.set(
          entry,
          await ledger[method](entry).then(
            () => "Ok",
            (error) => error.name,
          ),
        );
      }
    }
  }
  const workers: Promise<void>[] = [];
  for (let count = 0; count < CLIENTS; count++) {
    const ledger = new LedgerClient(await testConnect(addresses, { hmacKey }));
    for (const round of [...methods, ...methods, ...methods]) workers.push(keepCalling(ledger, round));
  }

  const lines = () => [...readFileSync(ledgerPath, "utf8").matchAll(/^(\S+) (\d+)$/gm)];
  return {
    processes,
    servers,
    outcomes,
    /** Waits until some hundreds more calls have ended. */
    progress(from = outcomes.size) {
      return soon(() => expect(outcomes.size).toBeGreaterThan(from + 500));
    },
    async stop() {
      isDone = true;
      await Promise.all(workers);
    },
    /** How often each entry has run, and the processes that ran any. */
    ledger() {
      const runs = new Map<string, number>();
      const pids = new Set<number>();
      for (const [, entry, pid] of lines()) {
        runs.set(entry, (runs.get(entry) ?? 0) + 1);
        pids.add(Number(pid));
      }
      return { runs, pids };
    },
  };
}

describe.each([
  ["with the client's own balancing", false],
  ["behind HAProxy", true],
])("%s", { timeout: 120_000 }, (_, isBehindHaproxy) => {
  test("restarting three servers in turn loses no call and runs none twice", async () => {
    const load = await startLoad(isBehindHaproxy, [["post"], ["check"], ["remark", "post"]]);
    const restarted = [];
    for (const server of load.servers) {
      await soon(() => expect(load.ledger().pids).toContain(server.child.pid));
      restarted.push(await load.processes.restartServer(server));
      await load.progress();
    }
    await load.stop();

    const { runs, pids } = load.ledger();
    expect([...load.outcomes].filter(([entry, outcome]) => outcome !== "Ok" || runs.get(entry) !== 1)).toEqual([]);
    expect(runs.size).toBe(load.outcomes.size);
    expect(pids).toContain(restarted[0].child.pid);
    // Each ended by itself, and neither health checks nor the restart gave it anything to warn of.
    expect(load.servers.map(({ child, log }) => [child.exitCode, log])).toEqual(Array(3).fill([0, ""]));
  });

  test("with one killed outright, idempotent calls all succeed and no other runs twice", async () => {
    const load = await startLoad(isBehindHaproxy, [["post"], ["check"]]);
    const victim = load.servers[0].child;
    await soon(() => expect(load.ledger().pids).toContain(victim.pid));
    await load.progress();
    // Frozen first, so that it is sure to die with calls in flight.
    victim.kill("SIGSTOP");
    await load.progress(load.outcomes.size - 400);
    victim.kill("SIGKILL");
    await load.progress();
    await load.stop();

    const { runs } = load.ledger();
    const ended = [...load.outcomes].map(
      ([entry, outcome]) => `${entry.split("-")[0]} ${outcome} after ${runs.get(entry) ?? 0}`,
    );
    const allowed = /^(check Ok after [12]|post Ok after 1|post ReadFailed after [01])$/;
    expect(ended.filter((line) => !allowed.test(line))).toEqual([]);
    expect(ended).toContainEqual(expect.stringMatching(/^post ReadFailed/));
  });
});

test("the HAProxy example reports no call lost", async () => {
  const main = fileURLToPath(new URL("../../dist/examples/haproxy/main.js", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [main]);
  expect(stdout).toMatch(/^[1-9]\d* calls: 0 failed, 0 never ran, 0 ran twice$/m);
});
