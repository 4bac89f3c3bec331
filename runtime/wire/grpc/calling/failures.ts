// The error that a caller gets for what a server has answered.

import { looseText } from "../../../codec/utf8.js";
import type { PayloadFormat } from "../../../contracts.js";
import { InvalidResponse } from "../../../errors/call-failures.js";
import { unknownStatus } from "../../../errors/peer-errors.js";
import { type Issue, RpcError } from "../../../errors/rpc-error.js";
import { Status, type SystemErrorName, statusName } from "../../../errors/status.js";
import { GRPC_CODES, SYSTEM_CODES } from "../../../protobuf/codes.js";
import { readFields } from "../../../protobuf/fields.js";
import type { GrpcMethod, GrpcStatus } from "../../../protobuf/method.js";
import { NO_BYTES } from "../../../transport/byte-reader.js";
import { headerMap } from "../../../transport/header-map.js";
import { wireHint } from "../../../transport/http/wrong-wire.js";
import { BAD_REQUEST, type Outcome, OWN_STATUS, PUSHBACK } from "../outcome.js";

export type Route = Pick<GrpcMethod, "path" | "statuses">;

/** Both protocols infer these from an answer that has no code, as a proxy's has not. */
const HTTP_CODES: Readonly<Record<number, string>> = {
  400: "INTERNAL",
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  404: "UNIMPLEMENTED",
  429: "UNAVAILABLE",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
  504: "UNAVAILABLE",
};

export function inferredOutcome(status: number, trailers = headerMap()): Outcome {
  const message = `The server answered HTTP ${status}, with no gRPC or Connect status${wireHint(status)}`;
  return { code: HTTP_CODES[status] ?? "UNKNOWN", message, details: [], trailers, isInferred: true };
}

export function errorOf(outcome: Outcome, route: Route, format: PayloadFormat<Uint8Array>): RpcError {
  const [number, path] = outcome.trailers[OWN_STATUS]?.split(" ") ?? [];
  const isOurs = path === route.path && !outcome.isInferred && /^\d{3,5}$/.test(number as string);
  let error: RpcError;
  try {
    error = (isOurs && ownError(Number(number), outcome, route, format)) || foreignError(outcome, route, format);
  } catch (cause) {
    error = new InvalidResponse(cause);
  }
  return Object.assign(error, { grpcCode: outcome.code });
}

/** Gives nothing for a number that does not go with the code, as when a proxy has changed that. */
function ownError(
  status: number,
  outcome: Outcome,
  route: Route,
  format: PayloadFormat<Uint8Array>,
): RpcError | undefined {
  const declared = route.statuses.find((one) => one.declared.status === status)?.declared;
  const payload = outcome.details[0]?.value ?? NO_BYTES;
  if (declared !== undefined) {
    const error = declared.create(format.decode(declared.details, payload));
    return declared.details?.raw ? error : Object.assign(error, { message: outcome.message });
  }
  const name = statusName(status);
  if (name === "UnknownStatus") return unknownStatus(status, outcome.message, payload);
  return name === "ProtocolMismatch" || SYSTEM_CODES[name] === outcome.code ? systemError(name, outcome) : undefined;
}

function foreignError(outcome: Outcome, { statuses }: Route, format: PayloadFormat<Uint8Array>): RpcError {
  const { code, message, details, isInferred } = outcome;
  const detailOf = (one: GrpcStatus): Uint8Array | undefined =>
    details.find(({ type }) => type === one.details?.typeName)?.value;
  const isText = ({ declared }: GrpcStatus): boolean => declared.details?.raw === "string";
  const lone = (some: GrpcStatus[]): GrpcStatus | undefined => (some.length === 1 ? some[0] : undefined);
  const carried = isInferred ? [] : statuses.filter(detailOf);
  const sameCode = isInferred ? [] : statuses.filter((one) => one.code === code);
  const match =
    lone(sameCode.filter(detailOf)) ??
    lone(carried.filter((one) => !isText(one))) ??
    lone(sameCode.filter((one) => one.details === undefined || isText(one)));
  if (match !== undefined) {
    const { declared } = match;
    const payload = detailOf(match);
    const error = declared.create(payload ? format.decode(declared.details, payload) : declared.details && message);
    return Object.assign(error, message !== "" && { message });
  }
  // No handler has failed, for all that is known.
  if (isInferred && code === "UNKNOWN") return systemError("ProtocolMismatch", outcome);
  const name = (Object.keys(SYSTEM_CODES) as SystemErrorName[]).find((one) => SYSTEM_CODES[one] === code);
  // The code also stands for a quota. These are the words in which gRPC's and Connect's libraries speak of size.
  if (name !== undefined && (name !== "TooLarge" || /larger than/.test(message))) {
    return Object.assign(systemError(name, outcome), details.length > 0 && { details });
  }
  return unknownStatus(GRPC_CODES.indexOf(code), message || code, details);
}

function systemError(name: SystemErrorName, { code, message, details, trailers }: Outcome): RpcError {
  const pushback = trailers[PUSHBACK] ?? "";
  const request = details.find(({ type }) => type === BAD_REQUEST);
  const issues = request && readFields(request.value)?.[1]?.map(readIssue);
  return new RpcError(Status[name], message || code, {
    issues: name === "Invalid" ? issues : undefined,
    retryAfterMs: code === "UNAVAILABLE" && /^\d+$/.test(pushback) ? Number(pushback) : undefined,
  });
}

function readIssue(violation: Uint8Array): Issue {
  const { 1: path, 2: message } = readFields(violation) ?? {};
  return { path: looseText(path?.at(-1) ?? NO_BYTES), message: looseText(message?.at(-1) ?? NO_BYTES) };
}
