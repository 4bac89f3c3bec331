import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { WebSocketChannel, type WebSocketLike } from "./channel.js";

const AS_TEXT = { binary: false };

/** A WebSocket of the package `ws`, which can do more than a browser's. */
export class NodeWebSocketChannel extends WebSocketChannel {
  /** `ws` reports each write, so here the timer only marks that a drain is owed. */
  protected override readonly drainPollMs: number = Infinity;
  readonly #webSocket: WebSocket;
  readonly #socket: Socket;

  constructor(webSocket: WebSocket, socket: Socket) {
    super(webSocket as unknown as WebSocketLike);
    // Node's buffers are `Uint8Array`s already, and asking `ws` for anything else makes it copy them.
    webSocket.binaryType = "nodebuffer";
    // `onmessage` would be given text as a string, only to have it encoded again.
    const { onmessage } = webSocket as unknown as WebSocketLike;
    webSocket.onmessage = null;
    webSocket.on("message", (data) => onmessage?.({ data }));
    this.#webSocket = webSocket;
    this.#socket = socket;
  }

  /** The messages leave in one write. */
  protected override sendTexts(texts: readonly Uint8Array[], onWritten: () => void): void {
    this.#socket.cork();
    for (const text of texts) this.#webSocket.send(text, AS_TEXT, text === texts.at(-1) ? onWritten : undefined);
    this.#socket.uncork();
  }

  override pause(): void {
    this.#webSocket.pause();
  }

  override resume(): void {
    this.#webSocket.resume();
  }

  override keepAlive(needed: boolean): void {
    this.#socket[needed ? "ref" : "unref"]();
  }

  override destroy(): void {
    this.#webSocket.terminate();
    super.destroy();
  }
}
