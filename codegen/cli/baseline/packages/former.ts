import { join } from "node:path";
import type { FileContent, Package, Resolver } from "../../../check/resolver.js";
import { realPathOf } from "../../paths.js";
import type { Gap } from "../gaps.js";
import type { Tree } from "../tree.js";
import { type Contents, once, openContents } from "./contents.js";
import type { CurrentPackage, CurrentResolver } from "./current.js";
import { type Dependent, dependentOf, Origins, type Traced } from "./origins.js";
import { differenceFrom, isPatchedOtherwise, isSameTarball } from "./releases.js";

export interface FormerResolver extends Resolver {
  findPackage(name: string): FormerPackage | { readonly searched: readonly string[] };
}

interface FormerPackage extends Package {
  /** The folder in the old version, if it was read from there. */
  readonly storedAt?: string | undefined;
}

/** An old version of a project. */
export interface Past {
  readonly tree: Tree;
  /** The ref or the folder, as the user named it. */
  readonly label: string;
  readonly onGap: (gap: Gap) => void;
}

/** The packages that a schema folder had. Today's stand in for those that are unchanged, and for gaps. */
export function formerPackages(past: Past, schemaFolder: string, current: CurrentResolver): FormerResolver {
  return new FormerPackages(past, schemaFolder).resolverOf({ folder: schemaFolder }, current, undefined);
}

class FormerPackages {
  readonly #past: Past;
  readonly #schemaFolder: string;
  readonly #origins: Origins;

  constructor(past: Past, schemaFolder: string) {
    this.#schemaFolder = schemaFolder;
    this.#past = past;
    this.#origins = new Origins(past.tree);
  }

  /** `through` is the package that the schema folder itself imports, on the way here. */
  resolverOf(dependent: Dependent, current: CurrentResolver, through: string | undefined): FormerResolver {
    return { findPackage: once((name) => this.#find(dependent, current, name, through ?? name)) };
  }

  #find(
    dependent: Dependent,
    current: CurrentResolver,
    name: string,
    through: string,
  ): ReturnType<FormerResolver["findPackage"]> {
    const { tree, label, onGap } = this.#past;
    const gap = (reason: string): void => onGap({ subject: name, reason, at: { package: through } });
    const missing = (path: string): string => tree.doubt?.(path) ?? `there is no ${tree.show(path)}`;
    const found = current.findPackage(name);
    const today = "searched" in found ? undefined : found;
    const { origin, stored } = this.#trace(dependent, name, today);

    if (stored) {
      const read = (path: string): FileContent | undefined => {
        const file = stored.read(path);
        if (file === undefined) gap(missing(join(stored.folder ?? "", path)));
        return file ?? today?.read(path);
      };
      const dependencies = this.resolverOf(
        dependentOf(origin, stored.folder, stored.manifest),
        today ?? current,
        through,
      );
      return { ...stored, storedAt: stored.folder, read, ...dependencies };
    }
    if (today === undefined) return found;
    if (origin === undefined) {
      const [link] = today.origins.filter((one) => one.kind === "link");
      gap(
        link ? missing(join(today.installedAt, "package.json")) : `no lock file of ${label} tells which version it had`,
      );
    } else if (origin.kind === "remote") {
      const difference = differenceFrom(origin, today);
      if (difference) gap(`${label} has another version of ${name} (${difference})`);
      else if (isPatchedOtherwise(tree, this.#schemaFolder, name, today)) gap(`its patch has changed since ${label}`);
    } else if (this.#isTodays(origin.path, today)) {
      gap(`${label} takes it from ${today.displayPath}, which is today's`);
    } else if (!isSameTarball(origin, today)) {
      gap(missing(origin.path));
    }
    return { ...today, ...this.resolverOf(dependentOf(origin, undefined, today.manifest), today, through) };
  }

  #trace(
    dependent: Dependent,
    name: string,
    today: CurrentPackage | undefined,
  ): { origin: Traced | undefined; stored: Contents | undefined } {
    const origin =
      this.#installed(dependent, name, today) ??
      this.#origins.declared(dependent, name) ??
      this.#undeclared(dependent, name, today);
    const isStored = origin !== undefined && origin.kind !== "remote" && !this.#isTodays(origin.path, today);
    return { origin, stored: isStored ? openContents(this.#past.tree, origin.path) : undefined };
  }

  /** Another checkout may lead to the very files that it is to be compared with. */
  #isTodays(path: string, today: CurrentPackage | undefined): boolean {
    if (!this.#past.tree.isOnDisk || today === undefined) return false;
    const sources = today.origins.flatMap((origin) => (origin.kind === "remote" ? [] : realPathOf(origin.path)));
    return [today.installedAt, ...sources].includes(realPathOf(path));
  }

  /** In a node_modules of the old version's own: a committed one, or that of another checkout. */
  #installed({ folder }: Dependent, name: string, today: CurrentPackage | undefined): Traced | undefined {
    const { tree } = this.#past;
    for (const above of folder === undefined ? [] : tree.upwards(folder)) {
      const path = tree.realPath(join(above, "node_modules", name));
      if (path === undefined || tree.realPath(join(path, "package.json")) === undefined) continue;
      return this.#isTodays(path, today) ? undefined : { kind: "link", path };
    }
    return undefined;
  }

  /** A workspace needs no entry in Yarn's lock file, and a hoisted package none in package.json. */
  #undeclared(dependent: Dependent, name: string, today: CurrentPackage | undefined): Traced | undefined {
    const candidates = this.#origins.candidates(dependent, name);
    const link = today?.origins.find((origin) => origin.kind === "link");
    const linked = link?.kind === "link" ? this.#origins.manifestIn(link.path) : undefined;
    const mayBeWorkspace = today === undefined || link !== undefined || this.#origins.hasWorkspaces(dependent);
    const isInPlace = linked !== undefined && linked.name === today?.manifest.name;
    // A checkout elsewhere on disk has its own folder of that name, so the name is tried first.
    const workspace = (mayBeWorkspace ? this.#origins.workspace(name) : undefined) ?? (isInPlace ? link : undefined);
    const [only, other] = candidates;
    if (workspace?.kind === "link") {
      const isPinnedElsewhere =
        only?.kind === "remote" && !link && only.version !== this.#origins.manifestIn(workspace.path)?.version;
      if (!isPinnedElsewhere) return workspace;
    }
    if (other === undefined || today === undefined) return only;
    // Of several versions the same one is hoisted, as long as the choice is the same.
    const versions = (origins: readonly Traced[]): string =>
      origins.map((origin) => (origin.kind === "remote" ? origin.version : origin.path)).join();
    if (versions(candidates) !== versions(today.origins)) return undefined;
    return candidates.find((origin) => origin.kind === "remote" && origin.version === today.version);
  }
}
