// The contract between generated code and the runtime. A change that would break generated code goes in a `v2`.
export { call, stream } from "./call/invoke.js";
export type { DeclaredStatus, Method } from "./call/method.js";
export type { Codec } from "./codec/codec.js";
