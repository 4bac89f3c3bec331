import { resolve } from "node:path";
import { type Lock, localOrigin, type Origin, revisionOf, splitName } from "./lock.js";

interface Entry {
  /** What was asked for, such as `lib@^1.0.0`. */
  readonly descriptors: readonly string[];
  readonly fields: Map<string, string>;
}

/** yarn.lock lists each package under the specifiers that it answers. Yarn 1 writes `key "value"`, and later ones YAML. */
export function yarnLock(text: string, top: string): Lock {
  const entries: Entry[] = [];
  for (const line of text.split(/\r?\n/)) {
    const [, key, value] = /^ {2}(\w+):? "?(.*?)"?$/.exec(line) ?? [];
    if (key && value) entries.at(-1)?.fields.set(key, value);
    else if (/^[^\s#].*:$/.test(line)) {
      entries.push({ descriptors: line.slice(0, -1).replaceAll('"', "").split(", "), fields: new Map() });
    }
  }
  const originsOf = (wanted: (descriptor: string) => boolean): Origin[] =>
    entries
      .filter(({ descriptors }) => descriptors.some(wanted))
      .flatMap((entry) => (entry.fields.has("resolution") ? modernOrigin(entry, top) : classicOrigin(entry, top)));
  return {
    find({ name, spec }) {
      // A relative path means something else in each folder, and package.json tells it exactly.
      if (spec === undefined || localOrigin(top, spec)) return undefined;
      return originsOf((descriptor) => [`${name}@${spec}`, `${name}@npm:${spec}`].includes(descriptor))[0];
    },
    named: (name) => originsOf((descriptor) => descriptor.startsWith(`${name}@`)),
  };
}

function classicOrigin({ descriptors, fields }: Entry, top: string): Origin {
  const specs = descriptors.map((descriptor) => splitName(descriptor)[1]);
  const resolved = fields.get("resolved");
  const [local] = specs.flatMap((spec) => localOrigin(top, spec) ?? []);
  const sha1 = /#([\da-f]{40})$/.exec(resolved ?? "")?.[1];
  if (local) return { ...local, integrity: sha1 && `sha1-${Buffer.from(sha1, "hex").toString("base64")}` };
  const alias = specs.find((spec) => spec.startsWith("npm:"))?.slice("npm:".length);
  const [name] = splitName(alias ?? descriptors[0] ?? "");
  const [version, integrity] = [fields.get("version"), fields.get("integrity")];
  return { kind: "remote", name, version, revision: revisionOf(resolved), integrity };
}

function modernOrigin({ fields }: Entry, top: string): Origin {
  const [name, reference] = splitName(fields.get("resolution") ?? "");
  if (reference.startsWith("workspace:"))
    return { kind: "link", path: resolve(top, reference.slice("workspace:".length)) };
  const [source = "", parameters] = reference.split("::");
  const query = new URLSearchParams(parameters);
  const workspace = /@workspace:(.*)/.exec(query.get("locator") ?? "")?.[1] ?? ".";
  const local = localOrigin(resolve(top, workspace), source.replace(/#.*/, ""));
  const revision = source.startsWith("patch:") ? `patch ${query.get("hash")}` : revisionOf(source);
  return local ?? { kind: "remote", name, version: fields.get("version"), revision };
}
