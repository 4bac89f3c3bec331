import { existsSync } from "node:fs";
import { join } from "node:path";
import { CommandError, displayPath } from "../../io.js";
import { parseManifest } from "../../packages.js";
import type { Tree } from "../tree.js";
import { bunLock } from "./locks/bun.js";
import {
  dependencyFields,
  type Lock,
  localOrigin,
  type Origin,
  recordAt,
  revisionOf,
  splitName,
  textAt,
} from "./locks/lock.js";
import { npmLock } from "./locks/npm.js";
import { pnpmLock } from "./locks/pnpm.js";
import { yarnLock } from "./locks/yarn.js";

export type Manifest = Record<string, unknown>;

/** `marks` are what the package manager leaves in node_modules. They tell a lock file in use from a forgotten one. */
const lockFiles = [
  { name: "npm-shrinkwrap.json", parse: npmLock, marks: [".package-lock.json"] },
  { name: "package-lock.json", parse: npmLock, marks: [".package-lock.json"] },
  { name: "pnpm-lock.yaml", parse: pnpmLock, marks: [".modules.yaml"] },
  { name: "yarn.lock", parse: yarnLock, marks: [".yarn-integrity", ".yarn-state.yml"] },
  { name: "bun.lock", parse: bunLock, marks: [] },
];

interface Project {
  readonly top: string;
  readonly lock: Lock;
}

/** A schema folder or a package, as something that imports packages. */
export interface Dependent {
  /** Its folder in the project, unless it came from elsewhere. */
  readonly folder: string | undefined;
  /** Of a package. A schema folder has those above it. */
  readonly manifest?: Manifest;
  /** The project that installed it, and its place in that lock file. */
  readonly project?: Project | undefined;
  readonly key?: string | undefined;
}

export type Traced = Origin & { readonly project?: Project | undefined };

/** Tells where packages come from, by the manifests and lock files of one version of a project. */
export class Origins {
  readonly #tree: Tree;
  readonly #projects = new Map<string, Project | undefined>();
  #workspaces: [folder: string, manifest: Manifest | undefined][] | undefined;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  /** By the lock file's entry for this very dependency, or by a specifier that leaves no choice. */
  declared(dependent: Dependent, name: string): Traced | undefined {
    const project = this.#projectOf(dependent);
    const { spec, folder } = this.#specOf(dependent, name);
    const from = project && dependent.folder ? displayPath({ cwd: project.top }, dependent.folder) : ".";
    const locked = project?.lock.find({ name, spec, folder: from, key: dependent.key });
    if (locked || spec === undefined) return locked && { ...locked, project };
    const local = folder === undefined ? undefined : localOrigin(folder, spec);
    if (local) {
      const twin = project?.lock.named(name).find((one) => one.kind !== "remote" && one.path === local.path);
      return { ...twin, ...local, project };
    }
    return spec.startsWith("workspace:") ? this.workspace(/^workspace:(.+)@/.exec(spec)?.[1] ?? name) : undefined;
  }

  /** Every locked package of a name, or else the one release that package.json allows. */
  candidates(dependent: Dependent, name: string): Traced[] {
    const project = this.#projectOf(dependent);
    const locked = project?.lock.named(name) ?? [];
    if (locked.length > 0) return locked.map((origin) => ({ ...origin, project }));
    const { spec = "" } = this.#specOf(dependent, name);
    const [own, range] = spec.startsWith("npm:") ? splitName(spec.slice("npm:".length)) : [name, spec];
    const version = /^[=v]?(\d+\.\d+\.\d+(?:[-+][\w.+-]+)?)$/.exec(range)?.[1];
    if (version !== undefined) return [{ kind: "remote", name: own, version, project }];
    return /#[\da-f]{40}$/.test(spec) ? [{ kind: "remote", revision: revisionOf(`git:${spec}`), project }] : [];
  }

  /** The one package of the project that has this name. */
  workspace(name: string): Origin | undefined {
    this.#workspaces ??= Array.from(this.#tree.manifests(), ([folder, content]) => [folder, lenient(content)]);
    const [only, other] = this.#workspaces.filter(([, manifest]) => manifest?.name === name);
    return only === undefined || other !== undefined ? undefined : { kind: "link", path: only[0] };
  }

  /** Whether a package manager would have linked the packages around a dependent. */
  hasWorkspaces({ folder }: Dependent): boolean {
    const folders = folder === undefined ? [] : this.#tree.upwards(folder);
    return folders.some((one) => this.manifestIn(one)?.workspaces !== undefined);
  }

  manifestIn(folder: string): Manifest | undefined {
    return lenient(this.#tree.read(join(folder, "package.json")));
  }

  #specOf({ folder, manifest }: Dependent, name: string): { spec?: string; folder?: string | undefined } {
    for (const one of folder === undefined ? [undefined] : this.#tree.upwards(folder)) {
      const declaring = one === undefined ? manifest : this.manifestIn(one);
      const [spec] = dependencyFields.flatMap((field) => textAt(recordAt(declaring, field), name) ?? []);
      if (spec !== undefined) return { spec, folder: one };
    }
    return {};
  }

  #projectOf({ project, folder }: Dependent): Project | undefined {
    if (project || folder === undefined) return project;
    for (const top of this.#tree.upwards(folder)) {
      if (!this.#projects.has(top)) this.#projects.set(top, this.#projectAt(top));
      const found = this.#projects.get(top);
      if (found) return found;
    }
    return undefined;
  }

  #projectAt(top: string): Project | undefined {
    const present = lockFiles.filter(({ name }) => this.#tree.realPath(join(top, name)));
    const file =
      present.find(({ marks }) => marks.some((mark) => existsSync(join(top, "node_modules", mark)))) ?? present[0];
    const text = file && this.#tree.read(join(top, file.name))?.toString();
    return file && text !== undefined ? { top, lock: file.parse(text.replace(/^\uFEFF/, ""), top) } : undefined;
  }
}

/** A package as the dependent of its own imports. */
export function dependentOf(origin: Traced | undefined, folder: string | undefined, manifest: Manifest): Dependent {
  return origin?.kind === "link" ? { folder } : { folder, manifest, project: origin?.project, key: origin?.key };
}

function lenient(content: Buffer | undefined): Manifest | undefined {
  try {
    return content && parseManifest(content.toString(), "package.json");
  } catch (error) {
    // Such as a test's fixture, which no package manager could have read.
    if (error instanceof CommandError) return undefined;
    throw error;
  }
}
