import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Server } from "petrel-rpc";
import { Ledger } from "../../generated/ledger.js";

const [address, ledgerPath] = process.argv.slice(2) as [string, string];

/** Written at once, so that the ledger is true even if this process is killed. */
function write(entry: string): void {
  appendFileSync(ledgerPath, `${entry} ${process.pid}\n`);
}

async function work(entry: string): Promise<string> {
  write(entry);
  await sleep(Math.random() * 20);
  return String(process.pid);
}

const server = new Server({
  // An empty key is an error, where a missing one would mean a server that asks for none.
  hmacKey: process.env.PETREL_HMAC_KEY ?? "",
  logger: { warn: console.warn, error: console.error },
});
server.add(Ledger, { post: work, check: work, remark: write });
// This is all that a graceful restart takes. The process ends by itself when the last call has been answered.
process.once("SIGTERM", () => server.close());
console.log(await server.listen(address));
