import { defaultJsonName } from "../../../runtime/protobuf/names.js";
import type { Span } from "../../model/finding.js";
import { defaultOf } from "./defaults.js";
import { InvalidProto } from "./invalid.js";
import { textOf } from "./literals.js";
import {
  maxFieldNumber,
  type ProtoElement,
  type ProtoField,
  type ProtoMethod,
  type ProtoPayload,
  type Reserved,
  scalars,
} from "./model.js";
import { boolOption, elementOf, enumOption, type Features, inheritFeatures } from "./options.js";
import { declaredTwice, type Resolve } from "./symbols.js";
import type { Edition, EnumNode, FieldNode, MessageNode, PayloadNode, ServiceNode } from "./tree.js";

/** The message or package that a member is written in. */
export interface Surroundings {
  readonly edition: Edition;
  readonly features: Features;
  readonly scope: string;
  readonly resolve: Resolve;
}

export function linkField(around: Surroundings, node: FieldNode, oneof: ProtoElement | undefined): ProtoField {
  const { name, span, number, options } = node;
  const problem = labelProblem(around.edition, node) ?? numberProblem(number);
  if (problem !== undefined) throw new InvalidProto(span, problem);
  const type = scalars.get(node.type) ?? around.resolve(node.type, around.scope, span);
  const mapKey = node.mapKey === undefined ? undefined : scalars.get(node.mapKey);
  if (node.mapKey !== undefined && (mapKey === undefined || ["float", "double", "bytes"].includes(mapKey.name))) {
    throw new InvalidProto(span, "the keys of a map must be integers, bools or strings");
  }

  const features = inheritFeatures(around.features, options);
  const presence = presenceOf(node, features, type.kind === "message");
  const initial = options.get("default");
  if (initial && (around.edition === "proto3" || presence === "repeated")) {
    throw new InvalidProto(initial.span, "only a single field, outside proto3, can have a default");
  }
  if (initial && type.kind === "message") throw new InvalidProto(initial.span, "a message cannot have a default");
  const jsonName = options.get("json_name");
  const packable = type.kind === "enum" || (type.kind === "scalar" && type.name !== "string" && type.name !== "bytes");
  const packed = boolOption(options, "packed") ?? features.listEncoding === "PACKED";
  return {
    ...elementOf(node),
    number,
    jsonName: jsonName ? textOf(jsonName) : defaultJsonName(name),
    type,
    mapKey,
    presence,
    oneof,
    default: initial && type.kind !== "message" ? defaultOf(initial, type) : undefined,
    delimited: node.isGroup || (type.kind === "message" && !mapKey && features.messageEncoding === "DELIMITED"),
    expanded: node.label === "repeated" && packable && !packed,
  };
}

function labelProblem(edition: Edition, { label, mapKey, oneof }: FieldNode): string | undefined {
  if (oneof && mapKey !== undefined) return "a oneof cannot hold a map";
  if (oneof || mapKey !== undefined) return label && `a map or a field of a oneof cannot be \`${label}\``;
  if (edition === "proto2") {
    return label
      ? undefined
      : 'a proto2 field needs `optional`, `required` or `repeated`; is `syntax = "proto3";` missing?';
  }
  if (label === "required") return "only proto2 has `required`";
  return label === "optional" && edition !== "proto3" ? "an edition has no `optional`" : undefined;
}

function numberProblem(number: number): string | undefined {
  if (number > maxFieldNumber) return `field numbers go from 1 to ${maxFieldNumber}`;
  return number >= 19_000 && number <= 19_999 ? "protobuf keeps the numbers 19000 to 19999 for itself" : undefined;
}

function presenceOf(
  { label, mapKey, oneof }: FieldNode,
  features: Features,
  isMessage: boolean,
): ProtoField["presence"] {
  if (label === "repeated" || mapKey !== undefined) return "repeated";
  if (label === "optional" || oneof) return "explicit";
  if (label === "required" || features.presence === "LEGACY_REQUIRED") return "required";
  return isMessage || features.presence === "EXPLICIT" ? "explicit" : "implicit";
}

export function linkMethod({ resolve, scope }: Surroundings, node: ServiceNode["methods"][number]): ProtoMethod {
  const payload = ({ type: name, stream }: PayloadNode): ProtoPayload => {
    const type = resolve(name, scope, node.span);
    if (type.kind === "message") return { type, stream };
    const message = `\`${name}\` is not a message`;
    throw new InvalidProto(node.span, message, { rule: "unknown-type", message });
  };
  const level = enumOption(node.options, "idempotency_level");
  const idempotent = level === "IDEMPOTENT" || level === "NO_SIDE_EFFECTS";
  return { ...elementOf(node), request: payload(node.request), response: payload(node.response), idempotent };
}

/** Refuses a name or number that two members share, or that is reserved. */
export function checkMembers(node: MessageNode | EnumNode | ServiceNode): void {
  const members = node.kind === "service" ? node.methods : node.kind === "enum" ? node.values : node.fields;
  const reserved = node.kind === "service" ? [] : node.reserved;
  const mayShareNumbers = node.kind === "enum" && boolOption(node.options, "allow_alias");
  const names = new Map<string, Span>();
  const numbers = new Map<number, Span>();
  for (const member of members) {
    const { name, span } = member;
    const namesake = names.get(name);
    if (namesake) throw declaredTwice(name, span, namesake);
    names.set(name, span);
    if (!("number" in member)) continue;
    const { number } = member;
    const first = numbers.get(number);
    if (first && !mayShareNumbers) {
      const related = [{ message: "first used here", span: first }];
      throw new InvalidProto(span, `the number ${number} is used twice`, { related });
    }
    numbers.set(number, span);
    if (reserved.includes(name)) throw new InvalidProto(span, `the name \`${name}\` is reserved`);
    if (reserved.some((entry) => overlaps(entry, number, number))) {
      throw new InvalidProto(span, `the number ${number} is reserved`);
    }
  }
  const ranges = reserved.filter((entry) => typeof entry !== "string");
  for (const [from, to] of ranges) {
    if (ranges.some((other) => (other[0] !== from || other[1] !== to) && overlaps(other, from, to))) {
      throw new InvalidProto(node.span, `the reserved numbers from ${from} to ${to} overlap others`);
    }
  }
}

function overlaps(entry: Reserved, from: number, to: number): boolean {
  return typeof entry !== "string" && entry[0] <= to && from <= entry[1];
}
