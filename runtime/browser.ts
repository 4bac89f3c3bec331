export { type ConnectOptions, connect } from "./client/browser-connect.js";
export * from "./common.js";
