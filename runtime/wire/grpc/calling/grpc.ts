// The calling end of gRPC.
import { looseText } from "../../../codec/utf8.js";
import type { HeaderMap, StartOnHttp, WireOptions } from "../../../contracts.js";
import { GRPC_CODES } from "../../../protobuf/codes.js";
import { readFields } from "../../../protobuf/fields.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { mediaTypeOf } from "../../../transport/http/headers.js";
import { type Detail, fromBase64, type Outcome, protocolError } from "../outcome.js";
import { Caller } from "./caller.js";
import { type CallingDialect, EnvelopedExchange } from "./enveloped-exchange.js";
import { inferredOutcome } from "./failures.js";

const LONGEST_COUNT = 99_999_999;

const dialect: CallingDialect = {
  encodingHeader: "grpc-encoding",
  acceptHeader: "grpc-accept-encoding",
  addHeaders(headers, isJson, timeLeftMs = Infinity) {
    const timeout = timeoutText(timeLeftMs);
    if (timeout !== undefined) headers["grpc-timeout"] = timeout;
    headers.te = "trailers";
    headers["content-type"] = isJson ? "application/grpc+json" : "application/grpc";
    headers["user-agent"] ??= "grpc-node-petrel-rpc";
  },
  checkHead({ status, headers }, isJson) {
    if (status === 200 && headers["content-type"] === "application/grpc" && !isJson) return undefined;
    const type = mediaTypeOf(headers["content-type"]);
    if (status !== 200 || !/^application\/grpc($|\+)/.test(type)) {
      const outcome = "grpc-status" in headers ? readOutcome(headers) : undefined;
      return outcome !== undefined && outcome.code !== "OK" ? outcome : inferredOutcome(status);
    }
    const isRight = isJson ? type === "application/grpc+json" : /grpc(\+proto)?$/.test(type);
    // A server that knows no JSON says so in an error of its usual type.
    if (!isRight && (headers["grpc-status"] ?? "0") === "0") throw protocolError(`the response is ${type}`);
    return undefined;
  },
  mayBeTrailers: (headers) => "grpc-status" in headers,
  readLast() {
    throw protocolError("an envelope has unknown flags");
  },
  readEnd: (trailers, head) => readOutcome(head ?? trailers),
};

export function dialGrpc(options: WireOptions): StartOnHttp {
  return (link, client) =>
    link.open(new Caller(link, client, options, "gRPC", (...parts) => new EnvelopedExchange(...parts, dialect)));
}

/** A deadline too far off to send is kept by this end alone. */
function timeoutText(timeLeftMs: number): string | undefined {
  if (timeLeftMs <= LONGEST_COUNT) return `${Math.max(1, Math.ceil(timeLeftMs))}m`;
  return timeLeftMs / 1000 <= LONGEST_COUNT ? `${Math.ceil(timeLeftMs / 1000)}S` : undefined;
}

function readOutcome(trailers: HeaderMap): Outcome {
  const { "grpc-status": status, "grpc-message": text = "", "grpc-status-details-bin": packed } = trailers;
  if (status === undefined) throw protocolError("the response has no grpc-status");
  if (status === "0") return { code: "OK", message: "", details: [], trailers };
  const code = /^\d+$/.test(status) ? GRPC_CODES[Number(status)] : undefined;
  const anys = packed === undefined ? [] : (readFields(fromBase64(packed))?.[3] ?? []);
  return { code: code ?? "UNKNOWN", message: percentDecoded(text), details: anys.map(readAny), trailers };
}

function readAny(bytes: Uint8Array): Detail {
  const { 1: url, 2: value } = readFields(bytes) ?? {};
  return { type: looseText(url?.at(-1) ?? NO_BYTES).replace(/^.*\//, ""), value: value?.at(-1) ?? NO_BYTES };
}

/** What is malformed stays as it is. */
function percentDecoded(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) =>
    looseText(Uint8Array.from(run.split("%").slice(1), (hex) => Number.parseInt(hex, 16))),
  );
}
