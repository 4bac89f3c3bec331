// Clients of other protocols at a Petrel port. No Petrel request has a status that looks like their first bytes.
import { encodeUtf8, looseText } from "../../codec/utf8.js";
import type { Channel } from "../../contracts.js";
import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import { NO_BYTES } from "../../transport/byte-reader.js";
import { type FrameReader, HEADER_SIZE, writeHead } from "./frame.js";

/** HTTP is the one check that every load balancer and orchestrator can make. */
const HEALTH_CHECK = /^GET \/healthz[ ?]/;
const REFUSAL = "This address speaks Petrel, and answers no HTTP request but GET /healthz";

/** Whether a header is the start of an HTTP request. */
export function isHttp(frame: FrameReader): boolean {
  return /^(GET |HEAD |POST |OPTIONS )/.test(headerText(frame));
}

/** Answers a health check, and throws after answering anything else. Returns false when it needs more bytes. */
export function answerHttp(frame: FrameReader, channel: Channel): boolean {
  const rest = frame.bytes.take("GET /healthz ".length - HEADER_SIZE);
  if (rest === undefined) return false;
  const isCheck = HEALTH_CHECK.test(headerText(frame) + looseText(rest));
  const [status, body] = isCheck ? ["200 OK", "ok\n"] : ["404 Not Found", `${REFUSAL}.\n`];
  frame.clear();
  channel.write([
    encodeUtf8(`HTTP/1.1 ${status}\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`),
  ]);
  if (!isCheck) throw new RpcError(Status.ProtocolMismatch, REFUSAL);
  return true;
}

/** Throws, after saying why in the client's own framing, for a header that is the start of a JSON-RPC message. */
export function refuseJsonRpc(frame: FrameReader, channel: Channel): void {
  const start = headerText(frame);
  const hasHeaders = /^content-/i.test(start);
  if (!hasHeaders && !/^\ufeff?\[?\{"/.test(start)) return;
  const message = "This address speaks Petrel, not JSON-RPC; give both ends the same wire";
  const body = JSON.stringify({ jsonrpc: "2.0", id: null, error: { code: -32600, message } });
  frame.clear();
  channel.write([encodeUtf8(hasHeaders ? `Content-Length: ${body.length}\r\n\r\n${body}` : `${body}\n`)]);
  throw new RpcError(Status.ProtocolMismatch, message);
}

function headerText({ status, sequence, nameLength, payloadLength }: FrameReader): string {
  const header = new Uint8Array(HEADER_SIZE);
  writeHead(header, 0, status, sequence, NO_BYTES, payloadLength);
  header[6] = nameLength;
  return looseText(header);
}
