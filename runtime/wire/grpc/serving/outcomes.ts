// What a server answers with for each way that a call can end.
import { looseText, utf8Encoder } from "../../../codec/utf8.js";
import type { DeclaredStatus, HeaderMap, Method, PayloadFormat } from "../../../contracts.js";
import { bareIssues } from "../../../errors/peer-errors.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status, statusName } from "../../../errors/status.js";
import { DEFAULT_CODE, grpcCodeOf } from "../../../protobuf/codes.js";
import { type Field, writeFields } from "../../../protobuf/fields.js";
import { grpcMethodOf } from "../../../protobuf/method.js";
import { BAD_REQUEST, type Detail, type Outcome, OWN_STATUS, PUSHBACK } from "../outcome.js";

// Many clients take no more than 8 KiB of trailers, where a message stands twice and both it and details grow.
const LONGEST_MESSAGE = 1024;
const ROOM_FOR_ISSUES = 3 * 1024;
/** HTTP/2 in Node sends no more than 64 KiB of trailers. */
const LARGEST_DETAILS = 32 * 1024;

export function success(trailers: HeaderMap): Outcome {
  return { code: "OK", message: "", details: [], trailers };
}

/** `path` is that of the method, with no prefix. */
export function systemFailure(error: RpcError, path: string, trailers: HeaderMap): Outcome {
  const { status, retryAfterMs } = error;
  const code = grpcCodeOf(error);
  const issues = bareIssues(error.issues);
  if (code === "UNAVAILABLE" && retryAfterMs !== undefined) {
    trailers[PUSHBACK] = `${Math.min(Math.ceil(retryAfterMs), 2 ** 31 - 1)}`;
  }
  let room = ROOM_FOR_ISSUES;
  const violations = (issues ?? [])
    .map(
      ({ path, message }): Field => [
        1,
        writeFields([
          [1, shortened(path)],
          [2, shortened(message)],
        ]),
      ],
    )
    .filter(([, bytes]) => {
      room -= (bytes as Uint8Array).length + 3;
      return room >= 0;
    });
  const details = violations.length === 0 ? [] : [{ type: BAD_REQUEST, value: writeFields(violations) }];
  return failure(status, code, error.message, details, path, trailers);
}

/** `declared` is missing for the answer of an untyped handler, whose payload is then the message. */
export function statusFailure(
  {
    method,
    format,
    path,
    message: thrown,
  }: { method: Method; format: PayloadFormat<Uint8Array>; path: string; message: string },
  status: number,
  payload: Uint8Array,
  declared: DeclaredStatus | undefined,
  trailers: HeaderMap,
): Outcome {
  if (declared === undefined) {
    const code = statusName(status) === "UnknownStatus" ? DEFAULT_CODE : grpcCodeOf(new RpcError(status));
    return failure(status, code, looseText(payload.subarray(0, 4 * LONGEST_MESSAGE)), [], path, trailers);
  }
  if (payload.length > LARGEST_DETAILS) {
    const message = `The details of ${declared.name} have ${payload.length} bytes, and trailers hold ${LARGEST_DETAILS}`;
    return systemFailure(new RpcError(Status.TooLarge, message), path, trailers);
  }
  const described = grpcMethodOf(method).statuses.find((one) => one.declared === declared);
  const details = described?.details ? [{ type: described.details.typeName, value: payload }] : [];
  const message = declared.details?.raw === "string" ? (format.decode(declared.details, payload) as string) : thrown;
  return failure(status, declared.grpc ?? DEFAULT_CODE, message, details, path, trailers);
}

function failure(
  status: number,
  code: string,
  text: string,
  details: Detail[],
  path: string,
  trailers: HeaderMap,
): Outcome {
  if (/^[!-~]{1,512}$/.test(path)) trailers[OWN_STATUS] = `${status} ${path}`;
  return { code, message: shortened(text), details, trailers };
}

function shortened(text: string): string {
  const room = new Uint8Array(LONGEST_MESSAGE);
  const { read, written } = utf8Encoder.encodeInto(text, room);
  return looseText(room.subarray(0, written)) + (read < text.length ? "…" : "");
}
