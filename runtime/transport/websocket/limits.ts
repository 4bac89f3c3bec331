// The package `ws` gathers each message out of the wire's sight, so the limits on a partial one are kept here.
import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import type { Limits, TransportPort } from "../../contracts.js";
import { Timer } from "../../support/timer.js";
import { loseToSilence } from "../read-loop.js";
import { MAX_BINARY_MESSAGE } from "./channel.js";

/** The longest header of a ping or a pong. */
const CONTROL_HEADER_SIZE = 6;

/** Leaves room for the wire to refuse a message first. */
export function wsOptions({ maxPayload }: Limits): { maxPayload: number; perMessageDeflate: false } {
  return { maxPayload: Math.min(maxPayload + MAX_BINARY_MESSAGE, 2 ** 31 - 1), perMessageDeflate: false };
}

/** Counts and times the reads that complete no message. What follows a message in the same read goes unseen. */
export function watchPartialMessages(owner: TransportPort, webSocket: WebSocket, socket: Socket): void {
  const { limits, account } = owner;
  let heldBytes = 0;
  let controlBytes = 0;
  let hasCompleted = false;
  let timer: Timer | undefined;
  const hold = (bytes: number): void => {
    account.hold("buffered", bytes - heldBytes);
    heldBytes = bytes;
    timer?.cancel();
    timer = bytes > 0 ? new Timer(limits.frameTimeoutMs, stall) : undefined;
  };
  const stall = (): void => (webSocket.isPaused ? hold(heldBytes) : loseToSilence(owner));
  const countControl = ({ length }: Buffer): void => {
    controlBytes += CONTROL_HEADER_SIZE + length;
  };
  webSocket.on("ping", countControl).on("pong", countControl);
  // Before the wire, which counts the message as its own.
  webSocket.prependListener("message", () => {
    hasCompleted = true;
    if (heldBytes > 0) hold(0);
  });
  // After `ws` has handled the same read.
  socket.on("data", ({ length }: Buffer) => {
    if (!hasCompleted) hold(Math.max(0, heldBytes + length - controlBytes));
    hasCompleted = false;
    controlBytes = 0;
    const refusal = heldBytes > 0 ? account.admit("frame") : undefined;
    if (refusal === undefined) return;
    owner.lose(refusal.message);
    // `ws` would go on gathering the message for as long as it waits for the peer to close.
    webSocket.terminate();
    hold(0);
  });
  owner.peer.closed.then(() => timer?.cancel());
}
