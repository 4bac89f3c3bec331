import type { RpcError } from "../errors/rpc-error.js";
import type { CallOptions, CallPromise, CallStream, Connection } from "../model/call.js";
import type { Method } from "../model/method.js";

/** Starts a method that has one response or none. For a stream of requests, `request` is the iterable. */
export function call<Response, Declared extends RpcError = never>(
  connection: Connection,
  method: Method,
  request: unknown,
  options: CallOptions | undefined,
): CallPromise<Response, Declared> {
  return checked(connection)["~call"](method, request, options) as Promise<Response>;
}

/** Starts a method that answers with a stream. */
export function stream<Response, Declared extends RpcError = never>(
  connection: Connection,
  method: Method,
  request: unknown,
  options: CallOptions | undefined,
): CallStream<Response, Declared> {
  return checked(connection)["~call"](method, request, options) as AsyncIterable<Response>;
}

function checked(connection: Connection): Connection {
  if (connection?.["~call"] === undefined) throw new TypeError("A client takes a connection, from `await connect(…)`.");
  return connection;
}
