import { WebSocket } from "ws";
import type { PeerLink } from "../../link/link.js";
import type { NetworkAddress } from "../address.js";
import type { Channel } from "../channel.js";
import { couldNotConnect, openSocket, type SocketOptions, verifiedCertificate } from "../dial-socket.js";
import { WebSocketChannel, type WebSocketLike } from "./channel.js";
import { watchPartialMessages, wsOptions } from "./limits.js";

/** Opens a WebSocket for a link from Node. `start` gets the channel before any message can arrive. */
export async function dialWebSocket(
  link: PeerLink,
  address: NetworkAddress,
  options: SocketOptions,
  ip: string | undefined,
  start: (channel: Channel) => void,
): Promise<void> {
  const socket = openSocket(link, address, options, ip);
  const webSocket = new WebSocket(address.url, { ...wsOptions(link.endpoint.limits), createConnection: () => socket });
  const channel = new WebSocketChannel(webSocket as unknown as WebSocketLike);
  channel.socket = socket;
  link.attach(channel);
  try {
    await channel.connected(() => {
      link.certificate = verifiedCertificate(socket);
      watchPartialMessages(link, webSocket, socket);
      start(channel);
    });
  } catch (cause) {
    throw couldNotConnect(link.address, cause);
  }
}
