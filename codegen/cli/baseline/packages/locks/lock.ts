import { resolve } from "node:path";
import { isRecord } from "../../../packages.js";

/** A folder or a tarball of the project's own. */
export interface LocalOrigin {
  /** A link has its dependencies beside its folder. A copy gets them from the project that installs it. */
  readonly kind: "link" | "copy";
  readonly path: string;
  readonly integrity?: string | undefined;
}

/** A release from a registry, a git remote or a URL. */
export interface RemoteOrigin {
  readonly kind: "remote";
  /** The package's own name, which differs from the imported one under an alias. */
  readonly name?: string | undefined;
  readonly version?: string | undefined;
  /** What tells two packages of one version apart: a commit, a URL or a patch. */
  readonly revision?: string | undefined;
  readonly integrity?: string | undefined;
}

/** Where a package comes from. `key` is its place in the lock file. */
export type Origin = (LocalOrigin | RemoteOrigin) & { readonly key?: string };

export interface Request {
  readonly name: string;
  /** What package.json asks for, such as `^1.0.0`. */
  readonly spec: string | undefined;
  /** The folder of the project that asks, from the lock file's. It is "." there. */
  readonly folder: string;
  /** Set when it is a locked package that asks. */
  readonly key: string | undefined;
}

export interface Lock {
  find(request: Request): Origin | undefined;
  /** Every package of a name, for an import that leans on hoisting. */
  named(name: string): Origin[];
}

/** The origin that a `file:`, `link:` or `portal:` specifier, or a bare path, names from a folder. */
export function localOrigin(folder: string, spec: string): LocalOrigin | undefined {
  const [, protocol, path] =
    /^(?:(file|link|portal):(?:\/\/(?=\/))?|(?:workspace:)?(?=\.\.?(?:\/|$)|\/))(.*)$/.exec(spec) ?? [];
  if (path === undefined) return undefined;
  const isLink = protocol === "link" || protocol === "portal" || spec.startsWith("workspace:");
  return { kind: isLink ? "link" : "copy", path: resolve(folder, path) };
}

/** The commit of a git address, or else the address itself. A registry's is left out, since mirrors differ in it. */
export function revisionOf(address: string | undefined): string | undefined {
  if (address === undefined || !/^[\w+]+:|^git@/.test(address) || /^npm:|\/-\/|\/download\/@/.test(address)) {
    return undefined;
  }
  const isTarball = /\.(?:tgz|tar\.gz)(?:#|$)/.test(address);
  return (isTarball ? undefined : /[#/=]([\da-f]{40,64})(?:&|$)/.exec(address)?.[1]) ?? address.replace(/#.*/, "");
}

/** `@scope/name@rest` in its two parts. */
export function splitName(text: string): [name: string, rest: string] {
  const at = text.indexOf("@", 1);
  return at === -1 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

export function recordAt(value: unknown, ...keys: string[]): Record<string, unknown> | undefined {
  const found = keys.reduce(
    (inner, key) => (isRecord(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined),
    value,
  );
  return isRecord(found) ? found : undefined;
}

export function textAt(value: unknown, key: string): string | undefined {
  const found = recordAt(value)?.[key];
  return typeof found === "string" ? found : undefined;
}

export const dependencyFields = ["optionalDependencies", "dependencies", "devDependencies"];
