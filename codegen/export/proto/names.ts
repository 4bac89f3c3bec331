import { freeName, takeName } from "../../../runtime/support/free-name.js";
import { stemOf, typesOf } from "../../model/declarations.js";
import type { Declaration, EnumDeclaration, Schema, SchemaFile } from "../../model/model.js";

/** One `.proto` file. Each has a package of its own, since two `.rpc` files may use the same name. */
export interface Package {
  readonly path: string;
  readonly name: string;
  /** Protobuf keeps types, services, enum values and inner packages in this one scope. */
  readonly taken: Set<string>;
  readonly names: Map<Declaration, string>;
}

export function packagesOf(schema: Schema): Map<SchemaFile, Package> {
  const packageNames = new Set(["google.protobuf"]);
  const paths = new Set<string>();
  const scopes = new Map<string, Set<string>>();
  const scope = (name: string): Set<string> =>
    scopes.get(name) ?? (scopes.set(name, new Set()).get(name) as Set<string>);

  const packages = new Map<SchemaFile, Package>();
  for (const file of schema.files) {
    const stem = stemOf(file);
    const name = takeName(stem.split("/").map(snakeCase).join("."), packageNames);
    const parts = name.split(".");
    for (const [index, part] of parts.entries()) scope(parts.slice(0, index).join(".")).add(part);
    // A file in this folder would hide the one that every protobuf compiler supplies.
    const path = takeName(stem.startsWith("google/protobuf/") ? `${stem}_rpc` : stem, paths);
    packages.set(file, { path: `${path}.proto`, name, taken: scope(name), names: new Map() });
  }
  for (const [file, { taken, names }] of packages) {
    for (const declaration of [...typesOf(file), ...file.declarations.filter(({ kind }) => kind === "service")]) {
      if (declaration.kind !== "alias") names.set(declaration, takeName(declaration.name, taken));
    }
  }
  return packages;
}

export function snakeCase(name: string): string {
  const words = name.replace(/([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])/g, "$1$3_$2$4").match(/[A-Za-z0-9]+/g) ?? [];
  return words
    .join("_")
    .toLowerCase()
    .replace(/^(?![a-z])/, "x");
}

export function pascalCase(name: string): string {
  return name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** The JSON name that protobuf gives a field when none is written. */
export function defaultJsonName(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** Gives out the names within one message or enum, where proto3 wants them to differ in more than case and `_`. */
export function memberNamer(scope = new Set<string>()): (wanted: string) => string {
  const folded = new Set<string>();
  const fold = (name: string): string => name.replaceAll("_", "").toLowerCase();
  return (wanted) => {
    const name = freeName(wanted, (candidate) => scope.has(candidate) || folded.has(fold(candidate)));
    scope.add(name);
    folded.add(fold(name));
    return name;
  };
}

export function enumValueName(declaration: EnumDeclaration, member: string): string {
  const prefix = `${snakeCase(declaration.name)}_`;
  const name = snakeCase(member);
  return (name.startsWith(prefix) ? name : prefix + name).toUpperCase();
}

/** A string literal. JSON's will not do: not every protobuf compiler reads `\u`. */
export function protoString(text: string): string {
  const escaped = text.replace(/["\\]|\p{Cc}/gu, (character) =>
    /["\\]/.test(character)
      ? `\\${character}`
      : Array.from(Buffer.from(character), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join(""),
  );
  return `"${escaped}"`;
}
