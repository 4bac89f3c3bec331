import type { Connection } from "../call/types.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { PeerLink } from "../link/link.js";
import { checkChoice, checkOptionNames } from "../link/options.js";
import { browserPlatform } from "../transport/browser-platform.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import { dialPetrel } from "../wire/petrel/dial.js";
import { LastingConnection } from "./lasting-connection.js";
import { type ClientOptions, clientOptionNames } from "./options.js";

declare const WebSocket: new (url: string) => WebSocketLike;

export interface ConnectOptions extends Omit<ClientOptions, "compression"> {
  readonly wire?: "petrel" | undefined;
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
  checkChoice("wire", options.wire, ["petrel"]);
  const connection = new LastingConnection(browserPlatform, options);
  const urls = [...new Set([address].flat())];
  if (urls.length === 0 || !urls.every((url) => /^wss?:\/\//.test(url))) {
    throw new TypeError("In a browser, an address begins with ws:// or wss://.");
  }
  if (urls.length === 1) connection.destination = urls[0];
  const settings = { keyring: undefined, plainPeers: false, codec: options.codec ?? "binary", compression: undefined };
  const dial = async (link: PeerLink, url: string): Promise<void> => {
    const channel = new WebSocketChannel(new WebSocket(url));
    link.attach(channel);
    await channel
      .connected(() => dialPetrel(link, channel, settings))
      .catch(() => {
        // A page is never told why.
        const fix = "check that the server is running, and that its option origins lists this page";
        throw new RpcError(Status.Unavailable, `Could not connect to ${link.address}; ${fix}`);
      });
  };
  // A query may hold a token, and the address is what errors show.
  return connection.open(
    urls.map((url) => ({ key: url, address: url.replace(/\?.*/, ""), dial: (link) => dial(link, url) })),
  );
}
