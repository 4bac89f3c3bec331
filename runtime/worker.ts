export type { ConnectOptions } from "./client/web-connect.js";
export { connect } from "./client/worker-connect.js";
export * from "./common.js";
export type { ListenOptions, ServerOptions } from "./server/options.js";
export { Server } from "./server/worker-server.js";
