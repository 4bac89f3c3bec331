export type { Service } from "./call/method.js";
export type { Call, CallOptions, CallPromise, Connection, Items, Link, Metadata } from "./call/types.js";
export type { JsonValue, MessageType } from "./codec/codec.js";
export { attempt, type Result } from "./errors/attempt.js";
export { type Issue, RpcError, type SystemError } from "./errors/rpc-error.js";
export { Status } from "./errors/status.js";
