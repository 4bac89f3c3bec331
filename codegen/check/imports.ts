import { posix } from "node:path";
import type { ParseCache } from "../syntax/parse-cache.js";
import { type Parsed, parse } from "../syntax/parser.js";
import type { ImportNode } from "../syntax/tree.js";
import { describeCycle, walkGraph } from "./graph.js";
import type { FileContent, Package, Resolver } from "./resolver.js";
import type { Suggester } from "./suggest.js";

/** A parsed file, and the files that its imports lead to. */
export interface Unit extends Parsed {
  /** As in the model. */
  readonly path: string;
  readonly home: Home | undefined;
  /** Leaves out the imports that could not be found. */
  readonly imports: Map<ImportNode, Unit>;
}

/** The package that a file comes from. */
interface Home {
  readonly name: string;
  /** The name, or `name@version` for a further version of the same package. */
  readonly folder: string;
  readonly installed: Package;
}

interface Failure {
  readonly message: string;
  readonly hint?: string | undefined;
}

/** Parses the schema folder's files, and every file of a package that they lead to. */
export class Loader {
  readonly #units = new Map<string, Unit>();
  readonly #homes = new Map<string, Home>();
  readonly #folders = new Set<string>();
  readonly #resolver: Resolver | undefined;
  readonly #suggester: Suggester;
  readonly #cache: ParseCache | undefined;

  constructor(resolver: Resolver | undefined, suggester: Suggester, cache: ParseCache | undefined) {
    this.#cache = cache;
    this.#resolver = resolver;
    this.#suggester = suggester;
  }

  load(files: readonly (FileContent & { readonly path: string })[]): Unit[] {
    for (const file of files.toSorted(byPath)) this.#add(file.path, file, undefined);
    // This also visits the units added on the way, breadth first, so a direct dependency gets the plain folder name.
    for (const unit of this.#units.values()) {
      for (const node of unit.tree?.statements ?? []) {
        if (node.kind !== "import" || node.from.faulty) continue;
        const found = this.#follow(unit, node.from.value.normalize());
        if ("message" in found) unit.report.error("import-not-found", node.from, found.message, { hint: found.hint });
        else unit.imports.set(node, found);
      }
    }
    const units = [...this.#units.values()].sort(byPath);
    reportCycles(units);
    return units;
  }

  #add(path: string, { displayPath, content }: FileContent, home: Home | undefined): Unit {
    const parsed = this.#cache?.parse(displayPath, content) ?? parse(displayPath, content);
    const unit = { ...parsed, path, home, imports: new Map() };
    this.#units.set(path, unit);
    return unit;
  }

  #follow(importer: Unit, specifier: string): Unit | Failure {
    if (specifier.includes("\\")) {
      return { message: "import paths use forward slashes", hint: `write "${specifier.replaceAll("\\", "/")}"` };
    }
    if (/^(?:\/|\w+:)/.test(specifier)) {
      return { message: "an import path starts with `./`, `../` or the name of a package" };
    }
    if (!specifier.endsWith(".rpc")) {
      const hint = `write "${specifier.replace(/\.(?:proto|ts|js|rpc)$/i, "")}.rpc"`;
      return { message: "an import path names a file, and ends in `.rpc`", hint };
    }
    if (!/^\.\.?\//.test(specifier)) return this.#followPackage(importer, specifier);
    const { home } = importer;
    const importerPath = home ? importer.path.slice(home.folder.length + 1) : importer.path;
    const path = posix.join(posix.dirname(importerPath), specifier);
    if (home) return this.#readPackaged(home, path);
    if (path.startsWith("../")) {
      const hint = "move the file into the schema folder, or import it from a package";
      return { message: `"${specifier}" is outside the schema folder`, hint };
    }
    const unit = this.#units.get(path);
    if (unit && !unit.home) return unit;
    const expected = posix.join(posix.dirname(importer.report.source.displayPath), specifier);
    const hint = this.#suggester.hint(specifier, this.#localSpecifiers(importer));
    return { message: `cannot find "${specifier}": there is no file ${expected}`, hint };
  }

  *#localSpecifiers(importer: Unit): Iterable<string> {
    for (const { path, home } of this.#units.values()) {
      if (home || path === importer.path) continue;
      const relative = posix.relative(posix.dirname(`/${importer.path}`), `/${path}`);
      yield relative.startsWith("../") ? relative : `./${relative}`;
    }
  }

  #followPackage(importer: Unit, specifier: string): Unit | Failure {
    const [, name, subpath] = /^((?:@[^/]+\/)?[^/@.][^/]*)\/(.+)$/.exec(specifier) ?? [];
    const ownFile = `a file of your own is imported as "./${specifier}"`;
    if (name === undefined || subpath === undefined) {
      return { message: `"${specifier}" names no file of a package`, hint: ownFile };
    }
    const installed = (importer.home?.installed ?? this.#resolver)?.findPackage(name) ?? { searched: [] };
    if ("searched" in installed) {
      const places = installed.searched.length > 0 ? `; looked in ${installed.searched.join(", ")}` : "";
      const isOwn = this.#units.has(posix.join(posix.dirname(importer.path), specifier));
      const hint = isOwn ? ownFile : `install it with \`npm install ${name}\``;
      return { message: `cannot find the package \`${name}\`${places}`, hint };
    }
    return this.#readPackaged(this.#homeOf(name, installed), posix.normalize(installed.entry(subpath)));
  }

  /** Copies of one version are one package, so that their types are the same types. */
  #homeOf(name: string, installed: Package): Home {
    const release = `${name}@${installed.version.replace(/[^\w.+-]/g, "_")}`;
    const home = this.#homes.get(release) ?? { name, folder: this.#folders.has(name) ? release : name, installed };
    this.#homes.set(release, home);
    this.#folders.add(name);
    return home;
  }

  #readPackaged(home: Home, path: string): Unit | Failure {
    if (/^(?:\.\.)?\//.test(path)) return { message: `this path leads out of the package \`${home.name}\`` };
    const modelPath = `${home.folder}/${path}`;
    const known = this.#units.get(modelPath);
    if (known?.home === home) return known;
    if (known) {
      const message = `this file and ${known.report.source.displayPath} would both be generated as ${modelPath}`;
      return { message, hint: "rename your folder, so that it differs from the package's name" };
    }
    const file = home.installed.read(path);
    if (file) return this.#add(modelPath, file, home);
    return {
      message: `the package \`${home.name}\` has no file ${path}; looked in ${home.installed.displayPath}`,
      hint: 'check the path, and that the package lists its `.rpc` files under "files" in its package.json',
    };
  }
}

/** By code unit, so that no locale changes the order. */
function byPath(one: { readonly path: string }, other: { readonly path: string }): number {
  return one.path < other.path ? -1 : Number(one.path > other.path);
}

function reportCycles(units: readonly Unit[]): void {
  walkGraph(units, {
    edges: (unit) => [...unit.imports].map(([node, target]) => ({ unit, node, target })),
    target: ({ target }) => target,
    onCycle({ unit, node }, cycle) {
      const message = `imports form a cycle: ${describeCycle(cycle().map(({ path }) => path))}`;
      const hint = "move what the files share into another file, or put types that use each other in one";
      unit.report.error("import-cycle", node.from, message, { hint });
    },
  });
}
