// The three ways in which a channel marks where a message ends.

import { looseText } from "../../codec/utf8.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { ByteReader, NO_BYTES } from "../../transport/byte-reader.js";
import { namesOtherCharset, utf8Length } from "./json-text.js";

const MOST_HEADERS = 32;
const LINE_FEED = 0x0a;
/** White space, and the bytes of a byte order mark. */
const BETWEEN_MESSAGES: readonly number[] = [LINE_FEED, 0x0d, 0x20, 0x09, 0xef, 0xbb, 0xbf];
export const LSP_CONTENT_TYPE = "application/vscode-jsonrpc; charset=utf-8";

export abstract class Framing {
  /** The part of a message that has arrived. */
  readonly partial: ByteReader = new ByteReader();
  /** Set to discard the rest of the message in progress, which then comes out empty. */
  dropping = false;
  /** The length of the message in progress: as declared, or else so far. */
  size = 0;
  protected readonly bytes: ByteReader;

  constructor(bytes: ByteReader) {
    this.bytes = bytes;
  }

  get midFrame(): boolean {
    return this.size > 0;
  }

  /** Gives the next message, or nothing until all of it has come. An empty one is to be passed over. */
  abstract next(): Uint8Array | undefined;

  wrap(text: string): string {
    return text;
  }

  /** Takes bytes from the current chunk, and gives the whole message if they are its last. */
  protected take(count: number, isLast: boolean): Uint8Array | undefined {
    const piece = this.bytes.take(count) as Uint8Array;
    const isWhole = isLast && this.partial.held === 0;
    const kept = this.dropping ? NO_BYTES : piece;
    if (!isWhole && !this.dropping) this.partial.append(piece);
    if (!isLast) return undefined;
    this.dropping = false;
    this.size = 0;
    return isWhole ? kept : this.partial.takeAll();
  }
}

/** For WebSocket, where each chunk is a message. */
export class WholeMessages extends Framing {
  next(): Uint8Array | undefined {
    const { chunk, held } = this.bytes;
    return held === 0 ? undefined : this.take(chunk.length, true);
  }
}

/** A message ends with its line, or with its closing bracket, since some peers write no line break at all. */
export class Lines extends Framing {
  /** Zero in a line that did not begin with a bracket. */
  #depth = 0;
  #inString = false;
  #escaped = false;

  next(): Uint8Array | undefined {
    const { bytes } = this;
    while (bytes.held > 0) {
      const { chunk, offset } = bytes;
      const first = chunk[offset] as number;
      if (this.size === 0 && BETWEEN_MESSAGES.includes(first)) {
        bytes.skip(1);
        continue;
      }
      const isJson = this.size === 0 ? first === 0x5b || first === 0x7b : this.#depth > 0;
      const last = isJson ? this.#lastOfJson(chunk, offset) : chunk.indexOf(LINE_FEED, offset);
      const count = (last < 0 ? chunk.length : last + 1) - offset;
      this.size += count;
      const message = this.take(count, last >= 0);
      if (message !== undefined) return message;
    }
    return undefined;
  }

  override wrap(text: string): string {
    return `${text}\n`;
  }

  #lastOfJson(chunk: Uint8Array, from: number): number {
    let depth = this.#depth;
    let inString = this.#inString;
    let escaped = this.#escaped;
    let index = from;
    for (; index < chunk.length; index++) {
      const byte = chunk[index];
      if (byte === LINE_FEED) break;
      if (escaped) escaped = false;
      else if (byte === 0x22) inString = !inString;
      else if (inString) escaped = byte === 0x5c;
      else if (byte === 0x5b || byte === 0x7b) depth++;
      else if ((byte === 0x5d || byte === 0x7d) && --depth === 0) break;
    }
    const goesOn = index === chunk.length;
    this.#depth = goesOn ? depth : 0;
    this.#inString = goesOn && inString;
    this.#escaped = goesOn && escaped;
    return goesOn ? -1 : index;
  }
}

/** Some peers, such as jrpc2, hang up on any `Content-Type` but their own, so each is sent what it sends. */
export interface PeerHeaders {
  contentType: string | undefined;
  /** Until a message has come, the type is a guess. */
  isKnown: boolean;
}

/** The Language Server Protocol's headers. A line that belongs to no header comes out as a message of its own. */
export class ContentLengths extends Framing {
  #declared: number | undefined;
  #headers = 0;
  /** That of the message in progress. */
  #contentType: string | undefined;
  /** How much of the body is still to come, once the headers are over. */
  #left: number | undefined;
  readonly #peer: PeerHeaders;

  constructor(bytes: ByteReader, peer: PeerHeaders) {
    super(bytes);
    this.#peer = peer;
  }

  override get midFrame(): boolean {
    return this.size > 0 || this.#declared !== undefined;
  }

  next(): Uint8Array | undefined {
    const { bytes } = this;
    while (bytes.held > 0) {
      const { chunk, offset } = bytes;
      const available = chunk.length - offset;
      if (this.#left !== undefined) {
        const count = Math.min(this.#left, available);
        this.#left = count === this.#left ? undefined : this.#left - count;
        const body = this.take(count, this.#left === undefined);
        if (body !== undefined) return body;
        continue;
      }
      const last = chunk.indexOf(LINE_FEED, offset);
      const count = last < 0 ? available : last + 1 - offset;
      this.size += count;
      const line = this.take(count, last >= 0);
      const stray = line && this.#readHeader(line);
      if (stray !== undefined) return stray;
    }
    return undefined;
  }

  override wrap(text: string): string {
    const length = utf8Length(text);
    const { contentType } = this.#peer;
    return `Content-Length: ${length}\r\n${contentType ? `Content-Type: ${contentType}\r\n` : ""}\r\n${text}`;
  }

  #readHeader(line: Uint8Array): Uint8Array | undefined {
    const text = looseText(line).trim();
    // Stray output with no line break of its own may come before the header.
    const length = /content-length:[ \t]*(\d+)$/i.exec(text.slice(-64))?.[1];
    if (length !== undefined) this.#declared = Number(length);
    const isType = /^content-type:/i.test(text);
    // Before a length, only the header that came last can belong to the message.
    if (isType || this.#declared === undefined)
      this.#contentType = isType ? text.slice("content-type:".length).trim() : undefined;
    if (this.#declared === undefined) return text === "" || isType ? undefined : line;
    if (text !== "") {
      if (++this.#headers <= MOST_HEADERS) return undefined;
      throw new RpcError(Status.TooLarge, `A message has more than ${MOST_HEADERS} headers`);
    }
    const type = this.#contentType ?? "";
    if (namesOtherCharset(type)) throw new RpcError(Status.ProtocolMismatch, "A message's charset must be utf-8");
    this.#peer.contentType = /^[ -~]{1,100}$/.test(type) ? type : undefined;
    this.#peer.isKnown = true;
    this.#contentType = undefined;
    this.size = this.#declared;
    this.#declared = undefined;
    this.#headers = 0;
    // An empty body is not JSON, and is owed an error as any other such body is.
    if (this.size === 0) return line;
    this.#left = this.size;
    return undefined;
  }
}
