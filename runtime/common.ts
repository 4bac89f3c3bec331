// The public names that are the same in Node and in a browser.

export { batch } from "./call/batch.js";
export type { ClientCall, ClientInterceptor, ServerInterceptor } from "./call/interceptors.js";
export type { MethodKind, Service } from "./call/method.js";
export type {
  Call,
  CallOptions,
  CallPromise,
  CallState,
  CloseOptions,
  Connection,
  Items,
  Link,
  LinkState,
  Metadata,
  Reply,
} from "./call/types.js";
export type { ConnectionState } from "./client/options.js";
export type { JsonValue, MessageType } from "./codec/codec.js";
export { attempt, type Result } from "./errors/attempt.js";
export { type Issue, RpcError, type SystemError } from "./errors/rpc-error.js";
export { Status } from "./errors/status.js";
export type { Logger } from "./support/log.js";
