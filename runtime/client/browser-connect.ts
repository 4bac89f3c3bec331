import type { StartOnChannel } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { CallParts } from "../link/endpoint.js";
import type { Connection } from "../model/call.js";
import { browserPlatform } from "../platform/browser.js";
import { checkOptionNames } from "../support/options.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import { type BrowserWireName, browserWires } from "../wire/browser-registry.js";
import { checkWireOptions, loadRole } from "../wire/registry.js";
import { type ClientOptions, clientOptionNames } from "./options.js";
import type { Target } from "./pool.js";
import { ReconnectingClient } from "./reconnecting-client.js";

declare const WebSocket: new (url: string) => WebSocketLike;

const parts = {
  withRequestSender: async (use) => use((await import("../call/request-sender.js")).RequestSender),
} as CallParts;
const wires = /* @__PURE__ */ browserWires(async () => {
  parts.Scheduler = (await import("../call/scheduler.js")).Scheduler;
});

export interface ConnectOptions extends Omit<ClientOptions, "compression"> {
  readonly wire?: BrowserWireName | undefined;
}

/**
 * Connects to a server, or spreads calls over several. Resolves after the first handshake, and rejects with the cause
 * when there is none. The connection redials when it needs to, until `close`.
 */
export async function connect(address: string | readonly string[], options: ConnectOptions = {}): Promise<Connection> {
  checkOptionNames(options, clientOptionNames);
  for (const name of ["hmacKey", "tls", "compression"]) {
    if (options[name as keyof ConnectOptions] !== undefined) throw new TypeError(`A browser has no option ${name}.`);
  }
  const wireOptions = checkWireOptions(options);
  if (options.interceptors?.length) parts.Interception = (await import("../call/interceptors.js")).Interception;
  const client = new ReconnectingClient(browserPlatform, parts, options);
  const urls = [...new Set([address].flat())];
  if (urls.length === 0 || !urls.every((url) => /^(ws|http)s?:\/\//.test(url))) {
    throw new TypeError("In a browser, an address begins with ws(s):// or http(s)://.");
  }
  if (urls.length === 1) client.destination = urls[0];
  const dialFor = async (url: string): Promise<Target["dial"]> => {
    if (url.startsWith("ws"))
      return webSocketDial(url, (await loadRole(wires, options.wire, "channel", "dial", wireOptions))());
    const [newWire, { fetchClient }] = await Promise.all([
      loadRole(wires, options.wire, "http", "dial", wireOptions),
      import("../transport/fetch/client.js"),
    ]);
    const start = newWire();
    return (link) => start(link, fetchClient(url));
  };
  // A query may hold a token, and the address is what errors show.
  const targets = urls.map(async (url) => ({ key: url, address: url.replace(/\?.*/, ""), dial: await dialFor(url) }));
  return client.open(await Promise.all(targets));
}

function webSocketDial(url: string, start: StartOnChannel): Target["dial"] {
  return async (link) => {
    const channel = new WebSocketChannel(new WebSocket(url));
    link.attach(channel);
    await channel
      .connected(() => start(link, channel))
      .catch(() => {
        // A page is never told why.
        const fix = "check that the server is running, and that its option origins lists this page";
        throw new RpcError(Status.Unavailable, `Could not connect to ${link.peer.address}; ${fix}`);
      });
  };
}
