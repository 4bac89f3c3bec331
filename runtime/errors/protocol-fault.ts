import { RpcError } from "./rpc-error.js";
import { Status } from "./status.js";

export function protocolFault(what: string): RpcError {
  return new RpcError(Status.ProtocolMismatch, `The protocol was broken: ${what}`);
}
