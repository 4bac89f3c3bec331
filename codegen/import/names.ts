import { posix } from "node:path";
import protobuf from "protobufjs";
import { freeName } from "../../runtime/support/free-name.js";
import { isScalarName } from "../model/scalars.js";
import { type PlannedFile, usesOf } from "./layout.js";
import type { ProtoDeclaration } from "./proto-file.js";

/** Where a declaration ended up, and as what. */
export interface Home {
  readonly path: string;
  readonly name: string;
}

export interface ImportView {
  readonly from: string;
  readonly names: readonly string[];
}

function outerMessages({ parent }: ProtoDeclaration): protobuf.Type[] {
  return parent instanceof protobuf.Type ? [...outerMessages(parent), parent] : [];
}

export function flatName(declaration: ProtoDeclaration): string {
  return [...outerMessages(declaration), declaration].map(({ name }) => name).join("_");
}

/** The names of one `.rpc` file. */
export class FileNames {
  readonly imports: ImportView[];
  readonly #local = new Map<ProtoDeclaration, string>();
  readonly #taken = new Set<string>(["map", "stream"]);

  /** `homes` holds the declarations of the files that this one imports, and gains those of this one. */
  constructor({ path, declarations }: PlannedFile, homes: Map<ProtoDeclaration, Home>) {
    // Services choose first and nested types last, so that the names that people use most stay as they are.
    const rank = (declaration: ProtoDeclaration): number =>
      declaration instanceof protobuf.Service ? -1 : outerMessages(declaration).length;
    for (const declaration of declarations.toSorted((a, b) => rank(a) - rank(b))) {
      const name = this.take(flatName(declaration));
      if (declaration instanceof protobuf.Service) this.#taken.add(`${name}Client`).add(`${name}Handlers`);
      this.#local.set(declaration, name);
      homes.set(declaration, { path, name });
    }

    const imported = new Map<string, string[]>();
    for (const type of declarations.flatMap(usesOf)) {
      const home = homes.get(type);
      if (home === undefined || this.#local.has(type)) continue;
      const local = this.take(this.#taken.has(home.name) ? type.fullName.slice(1).replaceAll(".", "_") : home.name);
      this.#local.set(type, local);
      const from = posix.relative(posix.dirname(`/${path}`), `/${home.path}`).replace(/^(?!\.\.\/)/, "./");
      imported.set(from, [...(imported.get(from) ?? []), local === home.name ? local : `${home.name} as ${local}`]);
    }
    this.imports = [...imported.keys()].sort().map((from) => ({ from, names: imported.get(from)?.sort() ?? [] }));
  }

  of(declaration: ProtoDeclaration): string {
    return this.#local.get(declaration) ?? flatName(declaration);
  }

  take(wanted: string): string {
    const name = freeName(wanted, (candidate) => this.#taken.has(candidate) || isScalarName(candidate));
    this.#taken.add(name);
    return name;
  }
}
