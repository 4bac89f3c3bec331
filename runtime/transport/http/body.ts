// Bodies that are one message, with their limits, their gzip and their stall timer.
import type {
  HeaderMap,
  HttpClient,
  HttpHead,
  HttpResponse,
  HttpStream,
  ServerHttpStream,
  TransportPort,
} from "../../contracts.js";
import { oversized } from "../../errors/oversized.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { now, Timer } from "../../support/timer.js";
import { ByteReader } from "../byte-reader.js";
import { acceptsGzip, isGzip } from "./headers.js";

/**
 * Reads a whole body, or gives nothing if it claims to be gzip and is not. Throws `TooLarge` by the declared length if it
 * can, `Busy` when the server has no room, and `DeadlineExceeded` after `frameTimeoutMs` of silence.
 */
export async function readBody(
  port: TransportPort,
  stream: HttpStream,
  head: HttpHead,
): Promise<Uint8Array | undefined> {
  const { account, limits, platform } = port;
  const { maxPayload, frameTimeoutMs } = limits;
  const headers = head.isDecoded ? {} : head.headers;
  if (Number(headers["content-length"]) > maxPayload) throw oversized(maxPayload);
  let gathered = new ByteReader();
  let counted = 0;
  let timer: Timer | undefined;
  const gather = (chunk: Uint8Array): void => {
    if (port.ended) throw new Error("The link has ended");
    if (gathered.held + chunk.length > maxPayload) throw oversized(maxPayload);
    const before = gathered.memory;
    gathered.append(chunk);
    counted += gathered.memory - before;
    account.hold("buffered", gathered.memory - before);
    const refusal = account.admit("request");
    if (refusal !== undefined) throw refusal;
  };
  try {
    await new Promise((resolve, reject) => {
      let heardAt = now();
      const watch = (): void => {
        const leftMs = heardAt + frameTimeoutMs - now();
        if (leftMs > 0) timer = new Timer(leftMs, watch);
        else
          reject(
            new RpcError(Status.DeadlineExceeded, `The body was silent for frameTimeoutMs (${frameTimeoutMs} ms)`),
          );
      };
      watch();
      const take = (chunk: Uint8Array): void => {
        gather(chunk);
        heardAt = now();
      };
      stream.read(take).then(resolve, reject);
    });
    if (platform.gzip === undefined || gathered.held === 0 || !isGzip(headers["content-encoding"]))
      return gathered.takeAll();
    return (await platform.gzip.decompress(gathered.takeAll(), gather)) ? gathered.takeAll() : undefined;
  } finally {
    timer?.cancel();
    account.release("buffered", counted);
    // The stream keeps `gather` alive for as long as a caller that was refused goes on sending.
    gathered = new ByteReader();
  }
}

/** Sends a whole response, gzipped if the caller accepts that, and counts it until it has left. */
export async function sendResponse(
  port: TransportPort,
  stream: ServerHttpStream,
  status: number,
  body: Uint8Array | undefined,
): Promise<void> {
  const size = body?.length ?? 0;
  port.account.hold("unsent", size);
  stream.closed.then(() => port.account.release("unsent", size));
  const packed = await (body && acceptsGzip(stream.request.headers["accept-encoding"])
    ? port.platform.gzip?.compress(body)
    : undefined);
  if (port.ended) return;
  if (packed !== undefined) stream.responseHeaders["content-encoding"] = "gzip";
  stream.respond(status);
  stream.finish(packed ?? body, undefined);
}

export interface Post {
  /** Goes after the client's own. */
  readonly path: string;
  /** They are taken over. */
  readonly headers: HeaderMap;
  readonly body: Uint8Array;
  /** Which bodies to gzip. Not every server can read that. */
  readonly compress: "none" | "large" | "all";
  onSending(): void;
}

export interface Posting {
  /** Rejects as `readBody` does, and with the platform's own error for anything else. */
  readonly answer: Promise<HttpResponse & { readonly body: Uint8Array | undefined }>;
  abort(): void;
}

/** Sends a whole request, and reads the whole response. */
export function post(port: TransportPort, client: HttpClient, request: Post): Posting {
  const { path, headers, body, compress, onSending } = request;
  const { gzip } = port.platform;
  let stream: HttpStream | "aborted" | undefined;
  const abort = (): void => {
    if (typeof stream === "object") stream.reset();
    stream = "aborted";
  };
  const send = async (): Posting["answer"] => {
    const packed = compress === "none" ? undefined : await gzip?.compress(body, compress === "all");
    if (stream === "aborted") throw new Error("The request was aborted");
    if (packed !== undefined) headers["content-encoding"] = "gzip";
    // On one machine, gzip takes far longer than the bytes that it saves.
    if (gzip !== undefined && (compress !== "none" || !client.isLoopback)) headers["accept-encoding"] = "gzip";
    const opened = client.open(path, headers, onSending);
    stream = opened;
    opened.finish(packed ?? body, undefined);
    const response = await opened.response;
    try {
      return Object.assign(response, { body: await readBody(port, opened, response) });
    } catch (error) {
      abort();
      throw error;
    }
  };
  return { answer: send(), abort };
}
