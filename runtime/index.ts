export { connect } from "./client/connect.js";
export type { ConnectOptions } from "./client/node-options.js";
export * from "./common.js";
export type { ListenOptions, ServerOptions } from "./server/options.js";
export { Server } from "./server/server.js";
