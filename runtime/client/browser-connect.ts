import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { Connection } from "../model/call.js";
import { checkChoice, checkOptionNames } from "../support/options.js";
import { browserPlatform } from "../transport/browser-platform.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import type { JsonRpcWireName } from "../wire/jsonrpc/dialect.js";
import { dialPetrel } from "../wire/petrel/dial.js";
import type { Serving } from "../wire/petrel/extended/extended-wire.js";
import type { StartWire } from "../wire/wires.js";
import { LastingConnection } from "./lasting-connection.js";
import { type ClientOptions, clientOptionNames } from "./options.js";
import type { Target } from "./pool.js";

declare const WebSocket: new (url: string) => WebSocketLike;

const serving: Serving = () => import("../wire/petrel/extended/callee.js");

export interface ConnectOptions extends Omit<ClientOptions, "compression"> {
  readonly wire?: "petrel" | JsonRpcWireName | undefined;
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
  checkChoice("wire", options.wire, ["petrel", "jsonrpc", "jsonrpc-lsp", "jsonrpc-1.0"]);
  const connection = new LastingConnection(browserPlatform, options);
  const urls = [...new Set([address].flat())];
  if (urls.length === 0 || !urls.every((url) => /^(ws|http)s?:\/\//.test(url))) {
    throw new TypeError("In a browser, an address begins with ws(s):// or http(s)://.");
  }
  if (urls.length === 1) connection.destination = urls[0];
  const { wire, codec = "binary", plainPeers = true, positionalParams } = options;
  const settings = { keyring: undefined, plainPeers, codec, positionalParams, compression: undefined, serving };
  const dialFor = async (url: string): Promise<Target["dial"]> => {
    if (url.startsWith("http")) return (await import("./browser-jsonrpc.js")).fetchDial(url, wire, settings);
    if (wire !== undefined && wire !== "petrel") {
      return webSocketDial(url, (await import("./browser-jsonrpc.js")).jsonRpcWire(wire).client(settings));
    }
    return webSocketDial(url, (link, channel) => dialPetrel(link, channel, { ...settings, plainPeers: false }));
  };
  // A query may hold a token, and the address is what errors show.
  const targets = urls.map(async (url) => ({ key: url, address: url.replace(/\?.*/, ""), dial: await dialFor(url) }));
  return connection.open(await Promise.all(targets));
}

function webSocketDial(url: string, start: StartWire): Target["dial"] {
  return async (link) => {
    const channel = new WebSocketChannel(new WebSocket(url));
    link.attach(channel);
    await channel
      .connected(() => start(link, channel))
      .catch(() => {
        // A page is never told why.
        const fix = "check that the server is running, and that its option origins lists this page";
        throw new RpcError(Status.Unavailable, `Could not connect to ${link.address}; ${fix}`);
      });
  };
}
