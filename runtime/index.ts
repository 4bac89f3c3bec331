export { type ConnectOptions, connect } from "./client/connect.js";
export * from "./common.js";
export type { ListenOptions, ServerOptions } from "./server/options.js";
export { Server } from "./server/server.js";
