import { posix } from "node:path";
import { freeName } from "../../runtime/support/free-name.js";
import { isScalarName } from "../model/scalars.js";
import { type PlannedFile, usesOf } from "./layout.js";
import type { ProtoDeclaration, ProtoMessage } from "./proto/model.js";

/** Where a declaration ended up, and as what. */
export interface Home {
  readonly path: string;
  readonly name: string;
}

export interface ImportView {
  readonly from: string;
  readonly names: readonly string[];
}

function outerMessages({ parent }: ProtoDeclaration): ProtoMessage[] {
  return parent ? [...outerMessages(parent), parent] : [];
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
      declaration.kind === "service" ? -1 : outerMessages(declaration).length;
    for (const declaration of declarations.toSorted((a, b) => rank(a) - rank(b))) {
      const name = this.take(flatName(declaration), declaration.kind === "service" ? ["Client", "Handlers"] : []);
      this.#local.set(declaration, name);
      homes.set(declaration, { path, name });
    }

    const imported = new Map<string, string[]>();
    for (const type of declarations.flatMap(usesOf)) {
      const home = homes.get(type);
      if (home === undefined || this.#local.has(type)) continue;
      const local = this.take(this.#taken.has(home.name) ? type.fullName.replaceAll(".", "_") : home.name);
      this.#local.set(type, local);
      const from = posix.relative(posix.dirname(`/${path}`), `/${home.path}`).replace(/^(?!\.\.\/)/, "./");
      imported.set(from, [...(imported.get(from) ?? []), local === home.name ? local : `${home.name} as ${local}`]);
    }
    this.imports = [...imported.keys()].sort().map((from) => ({ from, names: imported.get(from)?.sort() ?? [] }));
  }

  of(declaration: ProtoDeclaration): string {
    return this.#local.get(declaration) ?? flatName(declaration);
  }

  /** A free name. Generated code also declares it with each of `suffixes`. */
  take(wanted: string, suffixes: readonly string[] = []): string {
    const forms = (name: string): string[] => [name, ...suffixes.map((suffix) => name + suffix)];
    const name = freeName(
      wanted,
      (candidate) => isScalarName(candidate) || forms(candidate).some((form) => this.#taken.has(form)),
    );
    for (const form of forms(name)) this.#taken.add(form);
    return name;
  }
}
