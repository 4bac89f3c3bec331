import { freePort } from "../support/free-port.js";

const FIXED_ADDRESS = /(?<=\b(?:tcp|tls|wss?|https?):\/\/)[\w.-]+:[1-9]\d*/g;
const FIXED_LISTEN = /(?<=\.listen\()[1-9]\d*(?=\))/g;

/** Moves each `host:port` in these files to a free port of this machine, and so too each `listen(port)`. */
export async function onFreePorts(files: Record<string, string>): Promise<Record<string, string>> {
  const all = Object.values(files).join("\n");
  const addresses = [...new Set(all.match(FIXED_ADDRESS))];
  const ports = await Promise.all(addresses.map(freePort));
  const move = (text: string) =>
    text
      .replace(FIXED_LISTEN, '0, "127.0.0.1"')
      .replace(FIXED_ADDRESS, (address) => `127.0.0.1:${ports[addresses.indexOf(address)]}`);
  return Object.fromEntries(Object.entries(files).map(([name, text]) => [name, move(text)]));
}
