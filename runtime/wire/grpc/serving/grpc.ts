// The serving end of gRPC and gRPC-Web, which differ in where the trailers go.
import { toBase64 } from "../../../codec/raw.js";
import { encodeUtf8, utf8Encoder } from "../../../codec/utf8.js";
import type { HeaderMap, HttpService, ServerHttpStream, WireOptions } from "../../../contracts.js";
import { GRPC_CODES } from "../../../protobuf/codes.js";
import { type Field, writeFields } from "../../../protobuf/fields.js";
import { ignore } from "../../../support/deferred.js";
import { mediaTypeOf } from "../../../transport/http/headers.js";
import { type Outcome, protocolError } from "../outcome.js";
import { base64Stream } from "./base64-stream.js";
import { Callee } from "./callee.js";
import { type Ending, type ServingDialect, valuesOf } from "./dialect.js";

const UNIT_MS: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
/** Marks the envelope that holds gRPC-Web's trailers. */
const TRAILERS = 0x80;

export function grpcService(options: WireOptions): HttpService {
  const ending = (outcome: Outcome, isBare: boolean): Ending =>
    isBare ? { headers: trailersOf(outcome) } : { trailers: trailersOf(outcome) };
  return serviceFor("gRPC", ["application/grpc"], ending, options);
}

export function grpcWebService(options: WireOptions): HttpService {
  const ending = (outcome: Outcome): Ending => {
    const lines = Object.entries(trailersOf(outcome)).flatMap(([name, joined]) =>
      valuesOf(name, joined).map((value) => `${name}: ${value}\r\n`),
    );
    return { last: { flags: TRAILERS, bytes: encodeUtf8(lines.join("")) } };
  };
  return serviceFor("gRPC-Web", ["application/grpc-web", "application/grpc-web-text"], ending, options);
}

function serviceFor(
  name: string,
  types: string[],
  ending: ServingDialect["ending"],
  options: WireOptions,
): HttpService {
  const headers = { encodingHeader: "grpc-encoding", acceptHeader: "grpc-accept-encoding" };
  const common = { name, hasEnvelopes: true, ...headers, checkKind: ignore, timeoutMs, ending };
  const dialects = new Map<string, ServingDialect>();
  for (const contentType of types.flatMap((type) => [type, `${type}+proto`, `${type}+json`])) {
    dialects.set(contentType, { ...common, contentType, isJson: contentType.endsWith("json") });
  }
  const dialectOf = (type = ""): ServingDialect | undefined => dialects.get(type) ?? dialects.get(mediaTypeOf(type));
  return {
    usage: `Send ${name} with POST, with Content-Type: ${types[0]}`,
    routesByPath: true,
    accepts: (type) => dialectOf(type) !== undefined,
    refuse,
    serve(link, stream) {
      const dialect = dialectOf(stream.request.headers["content-type"]) as ServingDialect;
      const bodies = dialect.contentType.includes("-text") ? base64Stream(stream) : stream;
      new Callee(link, bodies, dialect, options.compression !== undefined).open();
    },
  };
}

/** A client that does not speak gRPC would take its errors for successes, so these have HTTP's own status. */
function refuse(stream: ServerHttpStream, status: number, message: string): void {
  stream.responseHeaders["content-type"] = "text/plain";
  stream.respond(status);
  stream.finish(encodeUtf8(`${message}\n`), undefined);
}

function timeoutMs({ "grpc-timeout": text }: HeaderMap): number | undefined {
  if (text === undefined) return undefined;
  const [, count, unit = ""] = /^(\d{1,8})([HMSmun])$/.exec(text) ?? [];
  if (count === undefined) throw protocolError("grpc-timeout must be up to eight digits and a unit");
  return Number(count) * (UNIT_MS[unit] as number);
}

function trailersOf({ code, message, details, trailers }: Outcome): HeaderMap {
  const number = GRPC_CODES.indexOf(code);
  const own: HeaderMap = { "grpc-status": `${number}` };
  if (message !== "") own["grpc-message"] = percentEncoded(message);
  if (details.length > 0) {
    const anys = details.map(
      ({ type, value }): Field => [
        3,
        writeFields([
          [1, `type.googleapis.com/${type}`],
          [2, value],
        ]),
      ],
    );
    own["grpc-status-details-bin"] = toBase64(writeFields([[1, number], [2, message], ...anys])).replaceAll("=", "");
  }
  return Object.assign(own, trailers);
}

/** HTTP would strip a space at either end. */
function percentEncoded(text: string): string {
  return text.replace(/[^ -$&-~]+|^ | $/g, (run) =>
    Array.from(utf8Encoder.encode(run), (byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join(""),
  );
}
