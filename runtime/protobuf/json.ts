// ProtoJSON, by way of the binary form: our codecs check the value, and protobuf-es converts.
import {
  createRegistry,
  type DescMessage,
  fromBinary,
  fromJson,
  type Registry,
  toBinary,
  toJson,
} from "@bufbuild/protobuf";
import { Budget, reported } from "../codec/check.js";
import type { JsonValue, ValueLimits } from "../codec/codec.js";
import { parseJson } from "../codec/json.js";
import type { ProtoMethod, ProtoService, ProtoType } from "../codec/proto-shape.js";
import { decodeUtf8, encodeUtf8 } from "../codec/utf8.js";
import { invalid } from "../errors/rpc-error.js";
import { DescriptorBuilder } from "./descriptors.js";
import { checkMessage } from "./json-input.js";
import { type ProtoCodec, typeNameOf } from "./method.js";

/** Our limits are checked by our own code, on both sides of the library. */
const unlimited = { recursionLimit: Infinity };

const registries = new Map<string, Registry>();
const registriesOfShapes = new WeakMap<object, Registry>();

/** The types that something reaches, and the well-known ones. */
function registryOf(root: ProtoType | ProtoService, types: () => ProtoType[]): Registry {
  const cache = (typeof root === "string" ? registries : registriesOfShapes) as Map<typeof root, Registry>;
  const registry = cache.get(root) ?? buildRegistry(types());
  cache.set(root, registry);
  return registry;
}

function buildRegistry(types: readonly ProtoType[]): Registry {
  const builder = new DescriptorBuilder();
  for (const type of types) builder.addType(type);
  const { registry } = builder.build();
  for (const type of registry) if (type.kind === "message") unshadow(type);
  return registry;
}

/** Where one field's name is another's JSON name, protobuf-es reads the later of them, and the JSON name should win. */
function unshadow({ fields }: DescMessage): void {
  const byJsonName = new Map(fields.map((field) => [field.jsonName, field]));
  for (const field of fields) {
    if ((byJsonName.get(field.name) ?? field) !== field) Object.assign(field, { name: field.jsonName });
  }
}

/** One message type, with the types that an `Any` in it may hold. */
export interface JsonType {
  readonly message: DescMessage;
  readonly registry: Registry;
}

export function jsonTypeOf(type: ProtoType, others: readonly ProtoType[]): JsonType {
  const reach = (root: ProtoType): Registry => registryOf(root, () => [root]);
  const own = reach(type);
  const registry = others.length === 0 ? own : createRegistry(own, ...others.map(reach));
  return { message: own.getMessage(typeNameOf(type)) as DescMessage, registry };
}

export function binaryToJson({ message, registry }: JsonType, bytes: Uint8Array): JsonValue {
  return converting(() => toJson(message, fromBinary(message, bytes, unlimited), { registry }));
}

export function jsonToBinary(type: JsonType, json: unknown, limits: ValueLimits, ignoresUnknown: boolean): Uint8Array {
  const { message, registry } = type;
  let checked: JsonValue;
  try {
    checked = checkMessage(message, json, { registry, budget: new Budget(widened(limits)), ignoresUnknown }, 1);
  } catch (error) {
    throw reported(error);
  }
  return converting(() => toBinary(message, fromJson(message, checked, { ...unlimited, registry })));
}

/** Wrappers make ProtoJSON up to three times as deep as its value, which the codec then holds to the true limits. */
function widened({ maxDepth, maxObjects }: ValueLimits): ValueLimits {
  return { maxDepth: 3 * maxDepth, maxObjects: 3 * maxObjects };
}

/** What is left to fail is a well-known type that has no JSON, such as an `Any` of an unknown type. */
function converting<Result>(convert: () => Result): Result {
  try {
    return convert();
  } catch (error) {
    throw invalid("", `has no form in ProtoJSON: ${(error as Error).message.slice(0, 300)}`);
  }
}

function jsonTypeOfCodec({ service, typeName }: ProtoCodec): JsonType {
  const registry = registryOf(service, () =>
    (service().slice(1) as ProtoMethod[]).flatMap(([, request, response, details = []]) => [
      request,
      response,
      ...details,
    ]),
  );
  return { message: registry.getMessage(typeName) as DescMessage, registry };
}

/** Turns a message of `grpcMethodOf` from protobuf's bytes into ProtoJSON's. */
export function toJsonBytes(codec: ProtoCodec, bytes: Uint8Array): Uint8Array {
  return encodeUtf8(JSON.stringify(binaryToJson(jsonTypeOfCodec(codec), bytes)));
}

/** The way back. As on every wire, a field that this end does not know is passed over. */
export function fromJsonBytes(codec: ProtoCodec, bytes: Uint8Array, limits: ValueLimits): Uint8Array {
  const json = bytes.length === 0 ? {} : parseJson(decodeUtf8(bytes), widened(limits));
  return jsonToBinary(jsonTypeOfCodec(codec), json, limits, true);
}
