export { connect } from "./client/browser-connect.js";
export type { ConnectOptions } from "./client/web-connect.js";
export * from "./common.js";
