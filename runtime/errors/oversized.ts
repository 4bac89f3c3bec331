import { RpcError } from "./rpc-error.js";
import { Status } from "./status.js";

/** For a message whose length is not declared, and which is not read to its end. */
export function oversized(limit: number): RpcError {
  return new RpcError(Status.TooLarge, `A message is over the receiver's maxPayload of ${limit}`);
}
