import { WebSocket } from "ws";
import type { Channel, DialPort, HeaderMap } from "../../contracts.js";
import type { NetworkAddress } from "../address.js";
import { couldNotConnect, openSocket, type SocketOptions, verifiedCertificate } from "../dial-socket.js";
import { watchPartialMessages, wsOptions } from "./limits.js";
import { NodeWebSocketChannel } from "./node-channel.js";

/** Opens a WebSocket for a link from Node. `start` gets the channel before any message can arrive. */
export async function dialWebSocket(
  owner: DialPort,
  address: NetworkAddress,
  options: SocketOptions & { readonly headers: HeaderMap },
  ip: string | undefined,
  start: (channel: Channel) => void,
): Promise<void> {
  const socket = openSocket(owner, address, options, ip);
  const webSocket = new WebSocket(address.url, {
    ...wsOptions(owner.limits),
    headers: options.headers,
    createConnection: () => socket,
  });
  const channel = new NodeWebSocketChannel(webSocket, socket);
  owner.attach(channel);
  try {
    await channel.connected(() => {
      owner.peer.certificate = verifiedCertificate(socket);
      watchPartialMessages(owner, webSocket, socket);
      start(channel);
    });
  } catch (cause) {
    throw couldNotConnect(owner.peer.address, cause);
  }
}
