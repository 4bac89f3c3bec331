// net/rpc and rpc2 both send a header and then a value. This is all that sets them apart.
import { STRING, type StructType, struct, UINT } from "./encoding/types.js";

export interface Dialect {
  /** As errors show it. */
  readonly name: string;
  /** Whether both ends call. A header with a method is then a request, and one numbered 0 a notification. */
  readonly isTwoWay: boolean;
  readonly request: StructType;
  readonly response: StructType;
  /** What its servers say before a name that they do not serve. */
  readonly unknownMethod: string;
}

export const netRpc: Dialect = {
  name: "net/rpc",
  isTwoWay: false,
  request: struct("Request", { ServiceMethod: STRING, Seq: UINT }),
  response: struct("Response", { ServiceMethod: STRING, Seq: UINT, Error: STRING }),
  unknownMethod: "rpc: can't find method ",
};

export const rpc2: Dialect = {
  name: "rpc2",
  isTwoWay: true,
  request: struct("Request", { Seq: UINT, Method: STRING }),
  response: struct("Response", { Seq: UINT, Error: STRING }),
  unknownMethod: "rpc2: can't find method ",
};
