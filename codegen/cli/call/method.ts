// A method for the runtime to call, made from a description. The server checks the values, so these codecs do not.

import type { Codec } from "../../../runtime/codec/codec.js";
import { toJsonValue } from "../../../runtime/codec/json.js";
import { opaque } from "../../../runtime/codec/untyped.js";
import { RpcError } from "../../../runtime/index.js";
import { defaultLimits } from "../../../runtime/model/limits.js";
import type { DeclaredStatus, Method, MethodKind } from "../../../runtime/model/method.js";
import { jsonForm, rawBytes, rawString } from "../../../runtime/v1.js";
import { errorsOf, type Fields, fieldsIn, listIn } from "./document.js";

const KINDS: readonly MethodKind[] = ["unary", "serverStream", "clientStream", "duplex", "notify"];

function needsSchema(): never {
  throw new Error("The binary codec needs a schema");
}

const anyJson: Codec = { ...jsonForm, write: needsSchema, read: needsSchema };

/** Payloads pass as they are, in both directions. */
export function untypedMethodOf(name: string, kind: MethodKind, isProtobuf: boolean): Method {
  // Petrel's wires take a stream's bytes as they are, where gRPC would put them in a message.
  const codec = isProtobuf || kind === "unary" || kind === "notify" ? opaque : rawBytes;
  return { name, kind, request: codec, response: codec };
}

/** The method that answers to a name. One that is found by an alias is called by it. */
export function describedAs(methods: readonly Fields[], name: string): Fields | undefined {
  const hasAlias = ({ "x-aliases": aliases }: Fields): boolean => Array.isArray(aliases) && aliases.includes(name);
  const method = methods.find((described) => described.name === name) ?? methods.find(hasAlias);
  return method && { ...method, name };
}

/** Gives nothing for a method that no schema of ours describes. */
export function typedMethodOf(described: Fields): Method | undefined {
  const kind = KINDS.find((known) => known === described["x-kind"]);
  if (kind === undefined || described["x-untyped"]) return undefined;
  const raw = fieldsIn(described["x-raw"]);
  const codecFor = (part: unknown): Codec =>
    raw[String(part)] === "string" ? rawString : raw[String(part)] === "bytes" ? rawBytes : anyJson;
  const positions = listIn(described.params).map(({ name }) => String(name));
  const request = described.paramStructure === "either" ? { ...anyJson, positions } : codecFor("request");
  const hasResponse = kind !== "notify" && fieldsIn(fieldsIn(described.result).schema).type !== "null";
  return {
    name: String(described.name),
    kind,
    ...(described["x-request"] !== undefined && { request }),
    ...(hasResponse && { response: codecFor("result") }),
    bareParams: described["x-bare-params"] === true,
    throws: errorsOf(described).map((error) => statusOf(error, codecFor)),
  };
}

function statusOf(error: Fields, codecFor: (status: number) => Codec): DeclaredStatus {
  const [status, name] = [Number(error.status), String(error.message)];
  const details = error.data ? codecFor(status) : undefined;
  return {
    status,
    name,
    jsonRpc: Number(error.code),
    ...(typeof error.grpc === "string" && { grpc: error.grpc }),
    ...(details && { details }),
    create: (value) =>
      Object.assign(new RpcError(status, name), {
        name,
        details: details && toJsonValue(details, value, defaultLimits),
      }),
  };
}
