import { randomBytes } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { attempt, connect } from "petrel-rpc";
import { LedgerClient } from "../../generated/ledger.js";
import { Processes } from "./processes.js";

const CLIENTS = 6;
const MOST_CALLS = 20_000;

const hmacKey = randomBytes(32).toString("hex");
const folder = await mkdtemp(join(tmpdir(), "ledger-"));
const ledgerPath = join(folder, "ledger.txt");
const processes = new Processes(ledgerPath, hmacKey);
let made = 0;
let failed = 0;
let isDone = false;

async function keepPosting(address: string): Promise<void> {
  const connection = await connect(address, { hmacKey });
  const ledger = new LedgerClient(connection);
  while (!isDone && made < MOST_CALLS) {
    const result = await attempt(ledger.post(`entry-${made++}`));
    if (!result.ok) failed++;
  }
  await connection.close();
}

try {
  const servers = await Promise.all([1, 2, 3].map(() => processes.startServer()));
  const { address } = await processes.startHaproxy(servers);
  console.log(`HAProxy is on ${address}`);
  const clients = Promise.all(Array.from({ length: CLIENTS }, () => keepPosting(address)));
  for (const server of servers) {
    await sleep(500);
    await processes.restartServer(server);
    console.log(`Restarted ${server.address} after ${made} calls`);
  }
  isDone = true;
  await clients;

  const entries = (await readFile(ledgerPath, "utf8")).match(/^\S+/gm) ?? [];
  const distinct = new Set(entries).size;
  console.log(`${made} calls: ${failed} failed, ${made - distinct} never ran, ${entries.length - distinct} ran twice`);
} finally {
  isDone = true;
  await processes.stopAll();
  await rm(folder, { recursive: true });
}
