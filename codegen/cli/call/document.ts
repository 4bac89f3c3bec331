// An OpenRPC document from a peer, which need not be ours and need not be right.
import { type CallOptions, type Connection, Status } from "../../../runtime/index.js";

export type Fields = Readonly<Record<string, unknown>>;

export function fieldsIn(value: unknown): Fields {
  return typeof value === "object" && value !== null ? (value as Fields) : {};
}

export function listIn(value: unknown): Fields[] {
  return Array.isArray(value) ? value.map(fieldsIn) : [];
}

/** Gives the server's document, or else the status that it answered with. */
export async function discover(connection: Connection, options: CallOptions): Promise<Fields | number> {
  const { status, payload } = await connection.dispatch("rpc.discover", undefined, options);
  if (status !== Status.Ok) return status;
  try {
    const document = fieldsIn(JSON.parse(new TextDecoder().decode(payload)));
    if (Array.isArray(document.methods)) return document;
  } catch {
    // A server that answers to every name has no reflection either.
  }
  return Status.UnknownMethod;
}

/** A method's errors, each with its `status`, which need not be its JSON-RPC `code`, and perhaps a `grpc` code. */
export function errorsOf(method: Fields): Fields[] {
  const others = fieldsIn(method["x-statuses"]);
  return listIn(method.errors).map((error) => ({
    ...error,
    status: error.code,
    ...fieldsIn(others[String(error.message)]),
  }));
}
