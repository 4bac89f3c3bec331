import type { Span } from "../../model/finding.js";
import { literal } from "../../render/text.js";
import { InvalidProto } from "./invalid.js";
import type { ProtoDeclaration, ProtoType } from "./model.js";
import type { FileNode } from "./tree.js";

interface Entry {
  /** Undefined for the message behind a map field, which hides others of its name and cannot be used. */
  readonly declaration: ProtoDeclaration | undefined;
  readonly path: string;
  readonly exported: boolean;
}

/** What one file can see. */
interface View {
  readonly path: string;
  readonly files: ReadonlySet<string>;
  /** The packages of those files, and the packages around them. */
  readonly packages: ReadonlySet<string>;
}

/** Finds the type that a name means when it is written in `scope`, the full name of a message or a package. */
export type Resolve = (name: string, scope: string, span: Span) => ProtoType;

export function qualify(scope: string, name: string): string {
  return scope === "" ? name : `${scope}.${name}`;
}

/** `a.b`, then `a`, then the root. */
function* outwards(scope: string): Iterable<string> {
  for (let end = scope.length; end > 0; end = scope.lastIndexOf(".", end - 1)) yield scope.slice(0, end);
  yield "";
}

export function declaredTwice(name: string, span: Span, first: Span): InvalidProto {
  const related = [{ message: "first used here", span: first }];
  return new InvalidProto(span, `the name \`${name}\` is used twice`, { related });
}

/** The declarations of a set of files, by full name. */
export class Symbols {
  readonly #files: ReadonlyMap<string, FileNode>;
  readonly #entries = new Map<string, Entry>();

  constructor(files: readonly FileNode[]) {
    this.#files = new Map(files.map((file) => [file.path, file]));
  }

  declare(declaration: ProtoDeclaration, exported: boolean): void {
    const { fullName, span, file } = declaration;
    const earlier = this.#entries.get(fullName)?.declaration;
    if (earlier) throw declaredTwice(fullName, span, earlier.span);
    this.#entries.set(fullName, { declaration, path: file.path, exported });
  }

  declareMapEntry(fullName: string, path: string): void {
    if (!this.#entries.has(fullName)) this.#entries.set(fullName, { declaration: undefined, path, exported: true });
  }

  /** A file sees itself, the files that it imports, and whatever those pass on with `import public`. */
  resolverOf(file: FileNode): Resolve {
    const files = new Set(file.imports.filter(({ modifier }) => modifier !== "option").map(({ path }) => path));
    for (const path of files) {
      for (const passed of this.#files.get(path)?.imports ?? [])
        if (passed.modifier === "public") files.add(passed.path);
    }
    const view = this.#view(file.path, files.add(file.path));
    return (name, scope, span) => {
      const fullName = this.#expand(view, name, scope);
      const entry = this.#entries.get(fullName);
      if (entry?.declaration && entry.declaration.kind !== "service" && isVisible(view, entry))
        return entry.declaration;
      const message = `unknown type \`${name}\``;
      const hint = this.#explain(view, name, scope, fullName);
      throw new InvalidProto(span, message, { rule: "unknown-type", message, ...(hint === undefined ? {} : { hint }) });
    };
  }

  #view(path: string, files: ReadonlySet<string>): View {
    const packages = [...files].flatMap((seen) => [...outwards(this.#files.get(seen)?.packageName ?? "")]);
    return { path, files, packages: new Set(packages) };
  }

  /** The full name that is meant. The innermost scope with its first part decides, even if the rest is not there. */
  #expand(view: View, name: string, scope: string): string {
    if (name.startsWith(".")) return name.slice(1);
    const [first = name] = name.split(".", 1);
    for (const outer of outwards(scope)) {
      const candidate = qualify(outer, first);
      const entry = this.#entries.get(candidate);
      const kind = entry && isVisible(view, entry) ? (entry.declaration?.kind ?? "message") : undefined;
      const fits = kind === "message" || (first === name ? kind === "enum" : view.packages.has(candidate));
      if (fits) return qualify(outer, name);
    }
    return name;
  }

  #explain(view: View, name: string, scope: string, fullName: string): string | undefined {
    const candidates = name.startsWith(".") ? [] : [...outwards(scope)].map((outer) => qualify(outer, name));
    for (const candidate of [fullName, ...candidates]) {
      const entry = this.#entries.get(candidate);
      if (entry === undefined) continue;
      if (entry.declaration === undefined) return `\`${candidate}\` belongs to a map field, and cannot be named`;
      if (entry.declaration.kind === "service") return `\`${candidate}\` is a service`;
      if (!view.files.has(entry.path))
        return `it is in a file that is not imported: add \`import ${literal(entry.path)};\``;
      if (!isVisible(view, entry)) return `\`${candidate}\` is local to ${entry.path}; mark it \`export\``;
      return `here the name means \`${fullName}\`, since the innermost scope comes first; write \`.${candidate}\``;
    }
    return undefined;
  }
}

function isVisible(view: View, { path, exported }: Entry): boolean {
  return path === view.path || (exported && view.files.has(path));
}
