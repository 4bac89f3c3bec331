// The public names that are the same in Node and in a browser.

export { batch } from "./call/batch.js";
export { forward } from "./call/forward.js";
export type { ClientCall, ClientInterceptor, ServerInterceptor } from "./call/interceptors.js";
export { subscribe } from "./call/subscribe.js";
export type { ConnectionState } from "./client/options.js";
export type { JsonValue, MessageType } from "./codec/codec.js";
export type { Metadata } from "./codec/metadata.js";
export { attempt, type Result } from "./errors/attempt.js";
export { type Issue, RpcError, type SystemError } from "./errors/rpc-error.js";
export { Status } from "./errors/status.js";
export type {
  Call,
  CallOptions,
  CallPromise,
  CallState,
  CallStream,
  CloseOptions,
  Connection,
  Items,
  Link,
  LinkState,
  Reply,
} from "./model/call.js";
export type { MethodKind, Service } from "./model/method.js";
export type { Logger } from "./support/log.js";
