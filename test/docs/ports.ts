import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

const FIXED_ADDRESS = /(?<=\b(?:tcp|tls|wss?|https?):\/\/)[\w.-]+:[1-9]\d*/g;
const FIXED_LISTEN = /(?<=\.listen\()[1-9]\d*(?=\))/g;

/** Moves each `host:port` in these files to a free port of this machine, and so too each `listen(port)`. */
export async function onFreePorts(files: Record<string, string>): Promise<Record<string, string>> {
  const all = Object.values(files).join("\n");
  const addresses = [...new Set(all.match(FIXED_ADDRESS))];
  const ports = await freePorts(addresses.length);
  const move = (text: string) =>
    text
      .replace(FIXED_LISTEN, '0, "127.0.0.1"')
      .replace(FIXED_ADDRESS, (address) => `127.0.0.1:${ports[addresses.indexOf(address)]}`);
  return Object.fromEntries(Object.entries(files).map(([name, text]) => [name, move(text)]));
}

/** All are held until the last is known, so that no two are the same. */
async function freePorts(count: number): Promise<number[]> {
  const holders = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(holders.map((holder) => once(holder, "listening")));
  const ports = holders.map((holder) => (holder.address() as AddressInfo).port);
  await Promise.all(holders.map((holder) => once(holder.close(), "close")));
  return ports;
}
