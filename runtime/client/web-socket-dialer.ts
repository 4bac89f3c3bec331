import type { StartOnChannel } from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import type { ClientOptions } from "./options.js";
import type { Target } from "./pool.js";

declare const WebSocket: new (url: string) => WebSocketLike;

/** Gives the way to dial with headers, or through the user's `fetch`. */
export type Upgrade = (url: string, options: ClientOptions, start: StartOnChannel) => Target["dial"];

export function webSocketDial(
  url: string,
  options: ClientOptions,
  start: StartOnChannel,
  upgrade: Upgrade | undefined,
): Target["dial"] {
  if (options.headers ?? options.fetch) {
    if (upgrade) return upgrade(url, options, start);
    throw new TypeError("A browser's WebSocket takes neither headers nor fetch; use a cookie, or metadata.");
  }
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
