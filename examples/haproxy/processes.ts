import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const serverScript = fileURLToPath(new URL("server.js", import.meta.url));
// This file runs from `dist/`.
const haproxyConfig = fileURLToPath(new URL("../../../examples/haproxy/haproxy.cfg", import.meta.url));

export interface Running {
  readonly address: string;
  readonly child: ChildProcess;
  /** What it has written to standard error. */
  log: string;
}

/** Stands in for a supervisor such as systemd. */
export class Processes {
  readonly #children: ChildProcess[] = [];
  readonly #ledgerPath: string;
  readonly #hmacKey: string;

  constructor(ledgerPath: string, hmacKey: string) {
    this.#ledgerPath = ledgerPath;
    this.#hmacKey = hmacKey;
  }

  async startServer(at = "tcp://127.0.0.1:0"): Promise<Running> {
    const started = await this.#start(process.execPath, [serverScript, at, this.#ledgerPath], {
      PETREL_HMAC_KEY: this.#hmacKey,
    });
    for await (const address of createInterface(started.child.stdout as NodeJS.ReadableStream)) {
      return Object.assign(started, { address });
    }
    throw new Error(`The server did not start: ${started.log}`);
  }

  async restartServer({ child, address }: Running): Promise<Running> {
    await stop(child, "SIGTERM");
    return this.startServer(address);
  }

  async startHaproxy(servers: readonly Running[]): Promise<Running> {
    const [SERVER_A, SERVER_B, SERVER_C] = servers.map(({ address }) => new URL(address).host);
    const FRONT = `127.0.0.1:${await freePort()}`;
    const started = await this.#start("haproxy", ["-db", "-f", haproxyConfig], { FRONT, SERVER_A, SERVER_B, SERVER_C });
    for (let tries = 0; tries < 500 && started.child.exitCode === null; tries++) {
      const health = await fetch(`http://${FRONT}/healthz`).catch(() => undefined);
      if (health?.ok) return Object.assign(started, { address: `tcp://${FRONT}` });
      await sleep(20);
    }
    throw new Error(`HAProxy did not start: ${started.log}`);
  }

  async stopAll(): Promise<void> {
    await Promise.all(this.#children.map((child) => stop(child, "SIGKILL")));
  }

  async #start(command: string, argv: string[], env: NodeJS.ProcessEnv): Promise<Omit<Running, "address">> {
    // Debian keeps haproxy in a folder that only root has on its path.
    const child = spawn(command, argv, { env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, ...env } });
    await once(child, "spawn").catch((cause) => {
      throw new Error(`Could not run ${command}; install it first.`, { cause });
    });
    this.#children.push(child);
    const started = { child, log: "" };
    child.stderr.on("data", (text) => {
      started.log += text;
    });
    return started;
  }
}

async function stop(child: ChildProcess, signal: NodeJS.Signals): Promise<void> {
  if (child.kill(signal)) await once(child, "exit");
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
