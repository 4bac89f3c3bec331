import type { MessageDeclaration, Method, ServiceDeclaration, Type, UnionDeclaration } from "../../model/model.js";
import { isConstrained, type Resolved, resolveType } from "../../model/types.js";

export type PayloadCodec =
  | { readonly kind: "message"; readonly message: MessageDeclaration | UnionDeclaration }
  | { readonly kind: "raw"; readonly name: string }
  /** The codec file has one for this payload alone. */
  | { readonly kind: "own"; readonly value: Resolved; readonly raw: string | undefined };

/** Where the codec of a request, a response or a status's details comes from. */
export function payloadCodec(type: Type): PayloadCodec {
  const value = resolveType(type);
  if (value.type.kind === "message" || value.type.kind === "union")
    return { kind: "message", message: value.type.declaration };
  const scalar = value.type.kind === "scalar" ? value.type.name : undefined;
  const raw = scalar === "string" ? "rawString" : scalar === "bytes" ? "rawBytes" : undefined;
  return raw !== undefined && !isConstrained(value) ? { kind: "raw", name: raw } : { kind: "own", value, raw };
}

export function payloadName(service: ServiceDeclaration, method: Method, side: "request" | "response"): string {
  return `${service.name}$${method.name}$${side}`;
}
