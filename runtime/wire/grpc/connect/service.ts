// The serving end of Connect.
import { encodeUtf8 } from "../../../codec/utf8.js";
import type { HeaderMap, HttpService, MethodKind, WireOptions } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { GRPC_CODES } from "../../../protobuf/codes.js";
import { mediaTypeOf } from "../../../transport/http/headers.js";
import { type Outcome, OWN_STATUS } from "../outcome.js";
import { Callee } from "../serving/callee.js";
import { type Ending, type ServingDialect, valuesOf } from "../serving/dialect.js";
import { END_STREAM, errorJson, TRAILER_PREFIX } from "./errors.js";

/** By gRPC's number for each code. */
const HTTP_STATUSES = [200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401];
const USAGE = "Send Connect with POST, as application/proto or /json, or for a stream /connect+proto or /connect+json";

const dialects = new Map<string, ServingDialect>();
for (const codec of ["proto", "json"]) {
  for (const hasEnvelopes of [false, true]) {
    const contentType = `application/${hasEnvelopes ? "connect+" : ""}${codec}`;
    const prefix = hasEnvelopes ? "connect-" : "";
    dialects.set(contentType, {
      name: "Connect",
      contentType,
      isJson: codec === "json",
      hasEnvelopes,
      encodingHeader: `${prefix}content-encoding`,
      acceptHeader: `${prefix}accept-encoding`,
      checkKind: (kind) => checkKind(kind, hasEnvelopes),
      timeoutMs,
      ending: hasEnvelopes ? streamEnding : unaryEnding,
    });
  }
}

export function connectService(options: WireOptions): HttpService {
  return {
    usage: USAGE,
    routesByPath: true,
    accepts: (type) => dialects.has(mediaTypeOf(type)) && !/charset=(?!"?utf-?8)/i.test(type),
    refuse(stream, status, message) {
      const { responseHeaders } = stream;
      // For an encoding that it lacks, Connect has a code where HTTP has a status.
      const isEncoding = "accept-encoding" in responseHeaders;
      responseHeaders["content-type"] = "application/json";
      stream.respond(isEncoding ? 501 : status);
      stream.finish(encodeUtf8(JSON.stringify({ code: isEncoding ? "unimplemented" : "unknown", message })), undefined);
    },
    serve(link, stream) {
      const dialect = dialects.get(mediaTypeOf(stream.request.headers["content-type"])) as ServingDialect;
      new Callee(link, stream, dialect, options.compression !== undefined).open();
    },
  };
}

function checkKind(kind: MethodKind, hasEnvelopes: boolean): void {
  if (hasEnvelopes === (kind === "unary" || kind === "notify")) {
    throw new RpcError(Status.Unsupported, `The content type is not for a ${kind} method. ${USAGE}`);
  }
}

function timeoutMs({
  "connect-timeout-ms": text,
  "connect-protocol-version": version = "1",
}: HeaderMap): number | undefined {
  if (version !== "1") throw new RpcError(Status.Invalid, "Connect-Protocol-Version must be 1");
  if (text === undefined) return undefined;
  if (!/^\d{1,10}$/.test(text)) throw new RpcError(Status.Invalid, "Connect-Timeout-Ms must be up to ten digits");
  return Number(text);
}

function unaryEnding(outcome: Outcome): Ending {
  const { code, trailers } = outcome;
  const headers = Object.fromEntries(Object.entries(trailers).map(([name, value]) => [TRAILER_PREFIX + name, value]));
  if (code === "OK") return { headers };
  const isUnknownPath = code === "UNIMPLEMENTED" && trailers[OWN_STATUS]?.startsWith(`${Status.UnknownMethod} `);
  return {
    status: isUnknownPath ? 404 : (HTTP_STATUSES[GRPC_CODES.indexOf(code)] as number),
    headers: { ...headers, "content-type": "application/json" },
    last: { flags: 0, bytes: encodeUtf8(JSON.stringify(errorJson(outcome))) },
  };
}

function streamEnding(outcome: Outcome): Ending {
  const trailers = Object.entries(outcome.trailers).map(([name, value]) => [name, valuesOf(name, value)]);
  const end = {
    error: outcome.code === "OK" ? undefined : errorJson(outcome),
    metadata: trailers.length === 0 ? undefined : Object.fromEntries(trailers),
  };
  return { last: { flags: END_STREAM, bytes: encodeUtf8(JSON.stringify(end)) } };
}
