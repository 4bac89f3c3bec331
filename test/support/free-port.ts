import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

// Systems answer `listen(0)` from 32,768 up, so no other test is given one of these while its owner is still starting.
const FIRST_PORT = 12_000;
const PORTS_PER_WORKER = 300;
const MOST_WORKERS = 64;

const first = FIRST_PORT + (Number(process.env.VITEST_POOL_ID) % MOST_WORKERS) * PORTS_PER_WORKER;
// A random start keeps two runs on one machine apart.
let turn = randomInt(PORTS_PER_WORKER);

/** A port for a program that must be told one. Each worker goes round a range of its own. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < PORTS_PER_WORKER; tries++) {
    const port = first + (turn++ % PORTS_PER_WORKER);
    if (await isFree(port)) return port;
  }
  throw new Error(`Ports ${first} to ${first + PORTS_PER_WORKER - 1} are all in use`);
}

async function isFree(port: number): Promise<boolean> {
  const probe = createServer();
  try {
    await once(probe.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return false;
    throw error;
  }
  await once(probe.close(), "close");
  return true;
}
