import type { JsonValue } from "../../../runtime/codec/codec.js";
import { hasBareParams } from "../../model/declarations.js";
import type { Method } from "../../model/model.js";
import { resolveType } from "../../model/types.js";

/** A command for a POSIX shell that calls a unary method over JSON-RPC. Without an example, `params` is left empty. */
export function curlLine(method: Method, example: JsonValue | undefined): string {
  const { request, wireName } = method;
  const isWhole = request !== undefined && (hasBareParams(method) || resolveType(request).type.kind === "message");
  const params = isWhole ? (example ?? {}) : example === undefined ? [] : [example];
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: wireName, params: request && params });
  return `curl "$RPC_URL" -H 'Content-Type: application/json' -d '${body.replaceAll("'", "'\\''")}'`;
}
