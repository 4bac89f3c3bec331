import type { Connection } from "../model/call.js";
import { workerPlatform } from "../platform/worker.js";
import { WebSocketChannel, type WebSocketLike } from "../transport/websocket/channel.js";
import { headerReader } from "./headers.js";
import { type Addresses, type ConnectOptions, connectOnWeb } from "./web-connect.js";
import type { Upgrade } from "./web-socket-dialer.js";

/** As Cloudflare has it, the answer to an upgrade holds the socket. */
const upgrade: Upgrade = (url, { headers = {}, fetch: own }, start) => {
  const readHeaders = headerReader(headers);
  return async (link) => {
    const init = { headers: { ...(await readHeaders()), upgrade: "websocket" }, redirect: "manual" } as const;
    const response = await (own ?? fetch)(url.replace("ws", "http"), init);
    const { webSocket } = response as { webSocket?: WebSocketLike & { accept(): void } };
    if (!webSocket) throw new Error(`the answer is HTTP ${response.status}, with no WebSocket`);
    const channel = new WebSocketChannel(webSocket);
    webSocket.accept();
    link.attach(channel);
    if (!link.ended) start(link, channel);
  };
};

/**
 * Connects to a server, or spreads calls over several. Resolves after the first handshake, and rejects with the cause
 * when there is none. The connection redials when it needs to, until `close`.
 */
export function connect(address: Addresses, options: ConnectOptions = {}): Promise<Connection & AsyncDisposable> {
  // Bundlers pick this build for a browser's workers too, which keep to a page's rules.
  return connectOnWeb(address, options, workerPlatform, "importScripts" in globalThis ? undefined : upgrade);
}
