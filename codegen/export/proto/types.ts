import { takeName } from "../../../runtime/support/free-name.js";
import type { Declaration, ScalarName, SchemaFile, Type } from "../../model/model.js";
import { resolveType, unchecked } from "../../model/types.js";
import { type Package, pascalCase } from "./names.js";

const RENAMED: Partial<Record<ScalarName, string>> = {
  int: "int64",
  float32: "float",
  float64: "double",
  json: "string",
};

/** Spells types for one `.proto` file, and collects the imports and wrapper messages that they need. */
export class ProtoTypes {
  readonly imports = new Set<string>();
  /** The name of each wrapper, by the type of its one field. */
  readonly wrappers = new Map<string, string>();
  readonly #packages: ReadonlyMap<SchemaFile, Package>;
  readonly #methodNames = new Set<string>();
  readonly own: Package;

  constructor(packages: ReadonlyMap<SchemaFile, Package>, file: SchemaFile) {
    this.#packages = packages;
    this.own = this.#packageOf(file);
  }

  nameOf(declaration: Declaration): string {
    return this.#packageOf(declaration.file).names.get(declaration) ?? declaration.name;
  }

  /** The type of a field, with `repeated` if it is a list. */
  field(written: Type): string {
    const { type } = resolveType(written);
    switch (type.kind) {
      case "list":
        return `repeated ${this.single(type.item)}`;
      case "map":
        return `map<${this.single(type.key)}, ${this.single(type.value)}>`;
      case "scalar":
        return type.name === "timestamp" ? this.#wellKnown("Timestamp") : (RENAMED[type.name] ?? type.name);
      case "nullable":
        throw new Error("A type that may be null cannot be exported to protobuf");
      case "error":
        return unchecked(type);
      default:
        return this.#reference(this.#packageOf(type.declaration.file), this.nameOf(type.declaration));
    }
  }

  /** A type for a place that cannot hold a list or map. */
  single(written: Type): string {
    const { kind } = resolveType(written).type;
    return kind === "list" || kind === "map" ? this.#wrapper(written) : this.field(written);
  }

  /** A type for a place that can only hold a message. */
  message(written: Type | undefined): string {
    if (written === undefined) return this.#wellKnown("Empty");
    return resolveType(written).type.kind === "message" ? this.field(written) : this.#wrapper(written);
  }

  /** Inside a service, a method hides a message of the same name. */
  hide(methodName: string): void {
    this.#methodNames.add(methodName);
  }

  #wrapper(written: Type): string {
    const field = this.field(written);
    const name = this.wrappers.get(field) ?? takeName(this.#wrapperName(written, "Value"), this.own.taken);
    this.wrappers.set(field, name);
    return this.#reference(this.own, name);
  }

  #wrapperName(written: Type, suffix = ""): string {
    const { type } = resolveType(written);
    if (type.kind === "list") return `${this.#wrapperName(type.item)}List`;
    if (type.kind === "map") return `${this.#wrapperName(type.key)}To${this.#wrapperName(type.value)}Map`;
    if (type.kind === "nullable" || type.kind === "error") return this.field(written);
    return (type.kind === "scalar" ? pascalCase(RENAMED[type.name] ?? type.name) : type.declaration.name) + suffix;
  }

  #reference(owner: Package, name: string): string {
    if (owner !== this.own) this.imports.add(owner.path);
    // A bare name could be read as a keyword, a scalar, the entry type of a map or a method.
    const isSafe = /^[A-Z]/.test(name) && !name.endsWith("Entry") && !this.#methodNames.has(name);
    return owner === this.own && isSafe ? name : `.${owner.name}.${name}`;
  }

  #wellKnown(name: "Timestamp" | "Empty"): string {
    this.imports.add(`google/protobuf/${name.toLowerCase()}.proto`);
    return `.google.protobuf.${name}`;
  }

  #packageOf(file: SchemaFile): Package {
    const found = this.#packages.get(file);
    if (found === undefined) throw new Error(`${file.path} is not one of the schema's files`);
    return found;
  }
}
