import { allocate } from "../../codec/memory.js";
import { looseText, utf8Encoder } from "../../codec/utf8.js";
import type { Channel, Receiver } from "../../contracts.js";
import { deferred } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";

const OPEN = 1;
const BACKED_UP_FROM = 256 * 1024;
/** How long the peer gets to answer the closing handshake once all has been written. */
const LINGER_MS = 500;
/** Petrel is a stream of bytes, so it is cut into messages that any receiver will take. */
export const MAX_BINARY_MESSAGE = 512 * 1024;

/** The standard `WebSocket`, which that of the package `ws` is like. */
export interface WebSocketLike {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  onopen: (() => void) | null;
  onmessage: ((event: { readonly data: unknown }) => void) | null;
  onerror: ((event: { readonly error?: Error }) => void) | null;
  onclose: (() => void) | null;
  send(data: Uint8Array | string, onWritten?: () => void): void;
  close(code?: number): void;
}

export class WebSocketChannel implements Channel {
  readonly messages = { asText: false };
  readonly recordSize: number = Infinity;
  /** A browser does not say when its buffer has emptied, so it is asked this often. */
  protected readonly drainPollMs: number = 4;
  readonly #webSocket: WebSocketLike;
  readonly #closed = deferred();
  #receiver: Receiver | undefined;
  #error: Error | undefined;
  #poll: Timer | undefined;

  constructor(webSocket: WebSocketLike) {
    this.#webSocket = webSocket;
    webSocket.binaryType = "arraybuffer";
    webSocket.onmessage = ({ data }): void => {
      const bytes = typeof data === "string" ? utf8Encoder.encode(data) : (data as ArrayBuffer | Uint8Array);
      this.#receiver?.data(bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes));
    };
    webSocket.onerror = ({ error }): void => {
      this.#error ??= error;
    };
    webSocket.onclose = (): void => {
      this.#closed.resolve();
      if (this.#error === undefined) this.#receiver?.end();
      this.#receiver?.close(this.#error);
    };
  }

  /** Calls `onOpen` before any message can arrive. Rejects with the error, if there is one, when it closes instead. */
  connected(onOpen: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#webSocket.onopen = (): void => {
        onOpen();
        resolve();
      };
      this.#closed.promise.then(() => reject(this.#error));
    });
  }

  start(receiver: Receiver): void {
    this.#receiver = receiver;
  }

  write(pieces: readonly Uint8Array[]): boolean {
    const webSocket = this.#webSocket;
    if (webSocket.readyState !== OPEN) return true;
    const onWritten = (): void => this.#checkDrain();
    if (this.messages.asText) {
      this.sendTexts(pieces, onWritten);
    } else {
      const bytes = join(pieces);
      for (let at = 0; at < bytes.length; at += MAX_BINARY_MESSAGE) {
        webSocket.send(bytes.subarray(at, at + MAX_BINARY_MESSAGE), onWritten);
      }
    }
    // A Worker's socket does not say what it holds.
    if (!(webSocket.bufferedAmount >= BACKED_UP_FROM)) return true;
    this.#pollForDrain();
    return false;
  }

  pause(): void {}

  resume(): void {}

  keepAlive(_needed: boolean): void {}

  async end(): Promise<void> {
    const webSocket = this.#webSocket;
    this.#receiver = undefined;
    this.#poll?.cancel();
    this.resume();
    webSocket.close(1000);
    const giveUp = (): void => {
      if (webSocket.bufferedAmount > 0) timer = new Timer(LINGER_MS, giveUp, true);
      else this.destroy();
    };
    let timer = new Timer(LINGER_MS, giveUp, true);
    await this.#closed.promise;
    timer.cancel();
  }

  destroy(): void {
    this.#webSocket.close();
    this.#closed.resolve();
  }

  protected sendTexts(texts: readonly Uint8Array[], onWritten: () => void): void {
    for (const text of texts) this.#webSocket.send(looseText(text), onWritten);
  }

  #pollForDrain(): void {
    this.#poll?.cancel();
    this.#poll = new Timer(this.drainPollMs, () => this.#checkDrain());
  }

  #checkDrain(): void {
    if (this.#poll === undefined || this.#receiver === undefined) return;
    if (this.#webSocket.bufferedAmount >= BACKED_UP_FROM) {
      this.#pollForDrain();
      return;
    }
    this.#poll.cancel();
    this.#poll = undefined;
    this.#receiver.drain();
  }
}

function join(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0] as Uint8Array;
  const bytes = allocate(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}
