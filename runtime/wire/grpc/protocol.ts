// gRPC, gRPC-Web and Connect: one model of a call, in three forms.
import type { Protocol, WireOptions } from "../../contracts.js";
import { dialGrpc } from "./calling/grpc.js";
import { dialConnect } from "./connect/dial.js";
import { connectService } from "./connect/service.js";
import { loadProtoJson } from "./format.js";
import { grpcService, grpcWebService } from "./serving/grpc.js";

const FORMS = {
  gRPC: { dial: dialGrpc, accept: grpcService },
  "gRPC-Web": { dial: undefined, accept: grpcWebService },
  Connect: { dial: dialConnect, accept: connectService },
};

export async function grpcFamily(name: keyof typeof FORMS, options: WireOptions): Promise<Protocol> {
  if (options.codec === "json") await loadProtoJson();
  return { name, options: ["codec", "compression"], channel: undefined, http: FORMS[name] };
}
