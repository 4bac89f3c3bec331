import { hasBareParams, stemOf } from "../model/declarations.js";
import type { AnnotationUse, Method, ServiceDeclaration, StatusDeclaration } from "../model/model.js";
import { positionsOf, resolveType } from "../model/types.js";
import { type Definition, definitionSchema, notesOf, type Refer, typeSchema } from "./form.js";

/** What becomes the runtime's `Description`. */
export interface Described {
  readonly name: string;
  readonly json: string;
  readonly uses: readonly Definition[];
}

export function describe(subject: Definition | ServiceDeclaration): Described {
  const uses = new Map<Definition, number>();
  const refer: Refer = (to) => {
    if (!uses.has(to)) uses.set(to, uses.size);
    return { $ref: String(uses.get(to)) };
  };
  const data =
    subject.kind === "service"
      ? { ...notesOf(subject), methods: subject.methods.map((method) => methodObject(method, subject, refer)) }
      : definitionSchema(subject, refer);
  return { name: subject.name, json: JSON.stringify(data), uses: [...uses.keys()] };
}

function methodObject(method: Method, service: ServiceDeclaration, refer: Refer): object {
  const { request, response, kind } = method;
  const result = { name: "result", schema: response === undefined ? { type: "null" } : typeSchema(response, refer) };
  return {
    name: method.wireName,
    ...notesOf({ ...method, deprecated: method.deprecated ?? service.deprecated }),
    tags: [{ name: service.name }],
    "x-kind": kind,
    "x-idempotent": method.idempotent || undefined,
    "x-aliases": method.aliases.length > 0 ? method.aliases : undefined,
    "x-annotations": annotationsObject(method.annotations),
    // The list of params has no place for the request's name or for its oneofs.
    "x-request": request && typeSchema(request, refer),
    "x-raw": rawPayloads(method),
    ...paramsOf(method, refer),
    // OpenRPC marks a notification by the lack of a result.
    result: kind === "notify" ? undefined : result,
    errors: method.throws.length > 0 ? method.throws.map((status) => errorObject(status, refer)) : undefined,
    "x-statuses": otherCodes(method),
  };
}

/** By name. Of two that different files give one name, the second also has its file's. */
function annotationsObject(uses: readonly AnnotationUse[]): object | undefined {
  const values = new Map<string, unknown>();
  for (const { declaration, value } of uses) {
    const { name, file } = declaration;
    values.set(values.has(name) ? `${stemOf(file)}.${name}` : name, value);
  }
  return values.size > 0 ? Object.fromEntries(values) : undefined;
}

/** Which payloads Petrel carries as they are. Their schemas cannot tell, since a timestamp is a JSON string too. */
function rawPayloads({ request, response, throws }: Method): object | undefined {
  const parts = [
    ["request", request],
    ["result", response],
    ...throws.map(({ number, details }) => [number, details] as const),
  ] as const;
  const raw = parts.flatMap(([part, written]) => {
    const type = written && resolveType(written).type;
    return type?.kind === "scalar" && (type.name === "string" || type.name === "bytes") ? [[part, type.name]] : [];
  });
  return raw.length > 0 ? Object.fromEntries(raw) : undefined;
}

function paramsOf(method: Method, refer: Refer): object {
  const { request } = method;
  if (request === undefined) return { params: [] };
  // OpenRPC lists params one by one, and has no words for a request that is all of them.
  if (hasBareParams(method)) return { "x-bare-params": true, params: [] };
  const { type } = resolveType(request);
  if (type.kind !== "message") {
    return {
      paramStructure: "by-position",
      params: [{ name: "value", required: true, schema: typeSchema(request, refer) }],
    };
  }
  // The runtime fills these in from the message's schema, which spares a second copy of every field and its docs.
  const params = { $fieldsOf: refer(type.declaration).$ref, names: positionsOf(type.declaration) };
  return { paramStructure: "either", params };
}

function errorObject({ name, details, jsonRpcCode }: StatusDeclaration, refer: Refer): object {
  return { code: jsonRpcCode, message: name, data: details && typeSchema(details, refer) };
}

/** The codes of statuses on other wires, by name. OpenRPC allows no extension in an error itself. */
function otherCodes({ throws }: Method): object | undefined {
  const coded = throws.filter(({ number, jsonRpcCode, grpcCode }) => number !== jsonRpcCode || grpcCode !== undefined);
  if (coded.length === 0) return undefined;
  return Object.fromEntries(coded.map(({ name, number, grpcCode }) => [name, { status: number, grpc: grpcCode }]));
}
