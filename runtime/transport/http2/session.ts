// What both ends do with a session of node:http2.
import type { Http2Session, IncomingHttpHeaders, SessionOptions } from "node:http2";
import type { Socket } from "node:net";
import type { HeaderMap, Limits } from "../../contracts.js";
import { now, Timer } from "../../support/timer.js";

const LARGEST_WINDOW = 2 ** 31 - 1;
export const SESSION_WINDOW = 16 * 2 ** 20;
/** A peer may send this much before it has seen our settings. */
const DEFAULT_WINDOW = 65_535;

export function sessionOptions({ streamWindow, maxCalls }: Limits): SessionOptions {
  return {
    settings: {
      enablePush: false,
      initialWindowSize: Math.min(Math.max(streamWindow, DEFAULT_WINDOW), LARGEST_WINDOW),
      maxConcurrentStreams: Math.min(maxCalls, LARGEST_WINDOW),
    },
    // In megabytes. Past it Node refuses new streams, whereas our own limits know whom to refuse and can say why.
    maxSessionMemory: 2 ** 20,
    // Node's 128 is fewer than the names that fit in metadata. The size of a block has its own limit.
    maxHeaderListPairs: 1024,
  };
}

/** Node gives this back as bytes arrive, so a slow reader uses up only the window of its own stream. */
export function openWindow(session: Http2Session): void {
  session.setLocalWindowSize(SESSION_WINDOW);
}

export interface Pinging {
  readonly intervalMs: number;
  readonly timeoutMs: number;
  hasStreams(): boolean;
  onSilence(): void;
}

/** Pings a peer that has been quiet while streams are open, and gives up on one from which nothing at all comes back. */
export function pingWhenQuiet(session: Http2Session, socket: Socket, pinging: Pinging): void {
  const { intervalMs, timeoutMs, hasStreams, onSilence } = pinging;
  let timer: Timer;
  const afterQuiet = (waitMs: number, then: () => void): void => {
    const { bytesRead } = socket;
    const dueAt = now() + waitMs;
    timer = new Timer(waitMs, () => {
      if (socket.bytesRead !== bytesRead) afterQuiet(intervalMs, probe);
      // If it was this process that stood still, the answer is waiting in the socket.
      else if (now() - dueAt > waitMs / 2) afterQuiet(waitMs, then);
      else then();
    });
  };
  const probe = (): void => {
    if (!hasStreams() || session.destroyed) {
      afterQuiet(intervalMs, probe);
      return;
    }
    const onAnswer = (): void => {
      timer.cancel();
      if (!session.destroyed) afterQuiet(intervalMs, probe);
    };
    afterQuiet(timeoutMs, onSilence);
    // After a `GOAWAY` Node sends no ping, but a peer must acknowledge settings too.
    if (session.closed) session.settings({}, onAnswer);
    else session.ping(onAnswer);
  };
  afterQuiet(intervalMs, probe);
  session.once("close", () => timer.cancel());
}

/** Makes a socket close once both ends are done with its session. */
export function closeWithSession(socket: Socket): void {
  socket.allowHalfOpen = false;
  // Node stops reading as a session ends, and would then wait for ever for an end of input that it cannot see.
  socket.once("finish", () => (socket as { _handle?: { readStart?(): void } })._handle?.readStart?.());
}

/** Turns Node's own object into a `HeaderMap`, since copying it would cost more than the rest of reading it. */
export function takeHeaders(given: IncomingHttpHeaders): HeaderMap {
  for (const name in given) {
    const value = given[name];
    if (name[0] === ":") delete given[name];
    else if (typeof value !== "string") given[name] = value?.join(", ");
  }
  return given as HeaderMap;
}
