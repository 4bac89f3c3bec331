import protobuf from "protobufjs";
import { propertyName } from "../../codegen/emit/names.js";
import type { MessageDeclaration, Type, UnionDeclaration } from "../../codegen/model/model.js";
import { fieldsOf, hasNonZeroDefault, isCollection, resolveType } from "../../codegen/model/types.js";

const renamed: Record<string, string> = { int: "int64", float32: "float", float64: "double", json: "string" };

/** The same type as protobufjs sees it, built from the model alone, to judge the binary codec from outside. */
export class ProtobufPeer {
  readonly #type: Type;
  readonly #declared: string[] = ["message Time { int64 seconds = 1; int32 nanos = 2; }"];
  readonly #names = new Map<MessageDeclaration | UnionDeclaration, string>();
  readonly message: protobuf.Type;

  /** `message` replaces the one that is built here. Its fields must be called `f1`, `f2`, … after their numbers. */
  constructor(type: Type, message?: protobuf.Type) {
    this.#type = type;
    const name = isMessage(type) ? this.#nameOf(type) : this.#wrapper(type);
    this.message = message ?? protobuf.parse(`syntax = "proto3";\n${this.#declared.join("\n")}`).root.lookupType(name);
  }

  /** A generated value as the object that protobufjs takes. */
  toMessage(value: unknown) {
    return this.message.fromObject(
      isMessage(this.#type) ? single(this.#type, value) : { f1: member(this.#type, value) },
    );
  }

  encode(value: unknown): Uint8Array {
    return this.message.encode(this.toMessage(value)).finish();
  }

  /** What protobufjs reads in these bytes, in a form that can be compared. */
  read(bytes: Uint8Array) {
    return this.message.toObject(this.message.decode(bytes), { longs: String, bytes: Array, defaults: true });
  }

  #wrapper(type: Type, label = ""): string {
    const body = this.#field(type, 1, label);
    return `W${this.#declared.push(`message W${this.#declared.length + 1} { ${body} }`)}`;
  }

  #field(of: Type, number: number, label: string): string {
    const { type } = resolveType(of);
    if (label === "optional") return `optional ${this.#nameOf(of)} f${number} = ${number};`;
    if (type.kind === "list") return `repeated ${this.#nameOf(type.item)} f${number} = ${number};`;
    if (type.kind === "map")
      return `map<${this.#nameOf(type.key)}, ${this.#nameOf(type.value)}> f${number} = ${number};`;
    return `${this.#nameOf(of)} f${number} = ${number};`;
  }

  #nameOf(of: Type): string {
    const { type } = resolveType(of);
    if (type.kind === "scalar") return type.name === "timestamp" ? "Time" : (renamed[type.name] ?? type.name);
    if (type.kind === "enum") return "int32";
    if (type.kind === "nullable") return this.#wrapper(withoutNull(of), "optional");
    if (type.kind !== "message" && type.kind !== "union") return this.#wrapper(of);
    const { declaration } = type;
    const known = this.#names.get(declaration);
    if (known) return known;
    const name = `M${this.#names.size}`;
    this.#names.set(declaration, name);
    const inOneof = ({ type: fieldType, number }) => `${this.#nameOf(fieldType)} f${number} = ${number};`;
    const members = type.kind === "union" ? [{ fields: declaration.members }] : declaration.members;
    const body = members.map((one, index) =>
      one.kind === "field"
        ? this.#field(one.type, one.number, one.optional || hasNonZeroDefault(one) ? "optional" : "")
        : `oneof o${index} { ${one.fields.map(inOneof).join(" ")} }`,
    );
    this.#declared.push(`message ${name} { ${body.join(" ")} }`);
    return name;
  }
}

function isMessage(of: Type): boolean {
  return ["message", "union", "nullable"].includes(resolveType(of).type.kind);
}

function withoutNull(of: Type): Type {
  if (resolveType(of).type.kind !== "nullable") return of;
  return withoutNull(of.kind === "nullable" ? of.type : of.declaration.type);
}

function member(of: Type, value) {
  const { type } = resolveType(of);
  if (type.kind === "list") return value.map((item) => single(type.item, item));
  if (type.kind !== "map") return single(of, value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, single(type.value, item)]));
}

function single(of: Type, value) {
  const { type } = resolveType(of);
  if (isCollection(resolveType(of))) return { f1: member(of, value) };
  if (type.kind === "nullable") return value === null ? {} : { f1: single(withoutNull(of), value) };
  if (type.kind === "union") {
    const chosen = type.declaration.members.find(({ name }) => name === value[type.declaration.tag]);
    return { [`f${chosen.number}`]: single(chosen.type, value) };
  }
  if (type.kind === "enum") return type.declaration.members.find(({ name }) => name === value)?.number;
  if (type.kind === "message") {
    const entries = type.declaration.members.flatMap((one) => {
      const given = value[propertyName(one)];
      if (given === undefined) return [];
      if (one.kind === "field") return [[`f${one.number}`, (one.optional ? single : member)(one.type, given)]];
      const chosen = fieldsOf(type.declaration).filter(({ name }) => name === given.case);
      return chosen.map((field) => [`f${field.number}`, single(field.type, given.value)]);
    });
    return Object.fromEntries(entries);
  }
  if (type.name === "json") return JSON.stringify(value);
  if (type.name !== "timestamp") return typeof value === "bigint" || type.name === "int" ? String(value) : value;
  const milliseconds = value.getUTCMilliseconds();
  return { seconds: String((value.getTime() - milliseconds) / 1000), nanos: milliseconds * 1e6 };
}
