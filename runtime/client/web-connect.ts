// Connecting where there are no sockets, only `fetch` and `WebSocket`.
import type { Platform } from "../contracts.js";
import type { CallParts } from "../link/endpoint.js";
import type { PeerLink } from "../link/link.js";
import type { Connection } from "../model/call.js";
import { checkOptionNames } from "../support/options.js";
import { type BrowserWireName, browserWires } from "../wire/browser-registry.js";
import { checkWireOptions, loadRole } from "../wire/registry.js";
import { type ClientOptions, clientOptionNames } from "./options.js";
import type { Target } from "./pool.js";
import { ReconnectingClient } from "./reconnecting-client.js";
import { type Upgrade, webSocketDial } from "./web-socket-dialer.js";

export interface ConnectOptions extends Omit<ClientOptions, "compression"> {
  readonly wire?: BrowserWireName | undefined;
}

export type Addresses = string | URL | readonly (string | URL)[];

const parts = {
  withRequestSender: async (use) => use((await import("../call/request-sender.js")).RequestSender),
} as CallParts;
const wires = /* @__PURE__ */ browserWires(async () => {
  parts.Scheduler = (await import("../call/scheduler.js")).Scheduler;
});

/** `upgrade` is given where a WebSocket can be opened with headers, which is not in a browser. */
export async function connectOnWeb(
  address: Addresses,
  given: ConnectOptions,
  platform: Platform,
  upgrade?: Upgrade,
): Promise<Connection & AsyncDisposable> {
  checkOptionNames(given, clientOptionNames);
  for (const name of ["hmacKey", "tls", "compression"]) {
    if (given[name as keyof ConnectOptions] !== undefined) throw new TypeError(`A browser has no option ${name}.`);
  }
  const urls = [...new Set([address].flat().map((one) => resolve(`${one}`, given)))];
  if (urls.length === 0 || !urls.every((url) => /^(ws|http)s?:\/\//.test(url))) {
    throw new TypeError("In a browser, an address begins with ws(s):// or http(s)://, or is relative to the page.");
  }
  const options = given.headers === undefined ? given : (await import("./headers.js")).withHeaders(given, urls);
  const wireOptions = checkWireOptions(options);
  if (options.interceptors?.length) parts.Interception = (await import("../call/interceptors.js")).Interception;
  const client = new ReconnectingClient(platform, parts, options);
  if (urls.length === 1) client.destination = urls[0];
  const dialFor = async (url: string): Promise<Target["dial"]> => {
    if (url[0] === "w") {
      const newWire = await loadRole(wires, options.wire, "channel", "dial", wireOptions);
      return webSocketDial(url, options, newWire(), upgrade);
    }
    const [newWire, { fetchClient }] = await Promise.all([
      loadRole(wires, options.wire, "http", "dial", wireOptions),
      import("../transport/fetch/client.js"),
    ]);
    const start = newWire();
    return (link) => start(link, fetchClient(url, options, upgrade === undefined));
  };
  const targets = urls.map(async (url) => ({
    key: url,
    // A query may hold a token, and this is what errors show.
    address: url.replace(/\?.*/, ""),
    // A page should not wait for a wire's code either.
    dial: options.lazy ? async (link: PeerLink) => (await dialFor(url))(link) : await dialFor(url),
  }));
  return client.open(await Promise.all(targets));
}

/** Petrel runs over WebSocket alone, so a relative address for it is one. */
function resolve(address: string, { wire }: ConnectOptions): string {
  const page = (globalThis as { location?: { href: string } }).location?.href;
  if (page === undefined || /^[^/]*:/.test(address)) return address;
  return new URL(address, page).href.replace(/^http/, wire === "petrel" ? "ws" : "$&");
}
