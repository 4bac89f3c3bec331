import type { SchemaFile } from "../model/model.js";
import { literal } from "../render/text.js";
import { type ImportExt, importSpecifier, type Output, outputPath, shadowedNames } from "./names.js";

export interface ImportView {
  /** What stands between `import` and `from`. */
  readonly clause: string;
  /** As a literal. */
  readonly from: string;
}

interface Binding {
  readonly local: string;
  isValue: boolean;
}

/** The top-level names of one generated file. It imports only what is asked for, under names that are free. */
export class Scope {
  readonly #path: string;
  readonly #importExt: ImportExt;
  readonly #declared: ReadonlySet<string>;
  readonly #taken: Set<string>;
  /** By specifier, then by exported name, with `*` for the namespace. */
  readonly #modules = new Map<string, Map<string, Binding>>();
  /** By path. Every mention of a type asks for one, and they are slow to work out. */
  readonly #specifiers = new Map<string, string>();

  constructor(path: string, importExt: ImportExt, declared: readonly string[]) {
    this.#path = path;
    this.#importExt = importExt;
    this.#declared = new Set(declared);
    this.#taken = new Set([...declared, ...globalsUsed, ...shadowedNames]);
  }

  /** Takes a name that nothing else in the file has. */
  claim(wanted: string): string {
    let name = wanted;
    for (let count = 1; this.#taken.has(name); count++) name = `${wanted}$${count === 1 ? "" : count}`;
    this.#taken.add(name);
    return name;
  }

  global(name: (typeof globalsUsed)[number]): string {
    return this.#declared.has(name) ? `globalThis.${name}` : name;
  }

  specifierOf(file: SchemaFile, output: Output): string {
    const path = outputPath(file, output);
    const specifier = this.#specifiers.get(path) ?? importSpecifier(this.#path, path, this.#importExt);
    this.#specifiers.set(path, specifier);
    return specifier;
  }

  /** Imports a name, or with `*` a namespace, and returns what this file calls it. */
  import(specifier: string, name: string, use: "type" | "value", wanted: string = name): string {
    const bindings = this.#modules.get(specifier) ?? new Map<string, Binding>();
    const binding = bindings.get(name) ?? { local: this.claim(wanted), isValue: false };
    binding.isValue ||= use === "value";
    this.#modules.set(specifier, bindings.set(name, binding));
    return binding.local;
  }

  /** Packages first, then files. */
  imports(): ImportView[] {
    const modules = sorted(this.#modules).sort(([a], [b]) => Number(a.startsWith(".")) - Number(b.startsWith(".")));
    return modules.flatMap(([specifier, bindings]) =>
      clauses(bindings).map((clause) => ({ clause, from: literal(specifier) })),
    );
  }
}

const globalsUsed = ["AsyncIterable", "Date", "Promise", "Record", "Uint8Array"] as const;

function sorted<Value>(map: ReadonlyMap<string, Value>): [string, Value][] {
  return [...map].sort(([a], [b]) => (a < b ? -1 : 1));
}

function clauses(bindings: ReadonlyMap<string, Binding>): string[] {
  const namespace = bindings.get("*");
  const named = sorted(bindings).filter(([name]) => name !== "*");
  const onlyTypes = named.every(([, { isValue }]) => !isValue);
  const list = named.map(
    ([name, { local, isValue }]) =>
      `${isValue || onlyTypes ? "" : "type "}${name}${local === name ? "" : ` as ${local}`}`,
  );
  const oneLine = `{ ${list.join(", ")} }`;
  const braces = oneLine.length <= 80 ? oneLine : `{\n${list.map((item) => `  ${item},\n`).join("")}}`;
  return [
    ...(list.length > 0 ? [`${onlyTypes ? "type " : ""}${braces}`] : []),
    ...(namespace ? [`${namespace.isValue ? "" : "type "}* as ${namespace.local}`] : []),
  ];
}
