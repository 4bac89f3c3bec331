import { resolve } from "node:path";
import { type Lock, localOrigin, type Origin, revisionOf, splitName } from "./lock.js";

/** bun.lock has a line for each package. Its key is the name, after those of the packages that it is installed below. */
export function bunLock(text: string, top: string): Lock {
  const origins = new Map<string, Origin>();
  for (const [line, key = "", resolution = ""] of text.matchAll(/^ {4}"([^"]+)": \["([^"]+@[^"]+)".*/gm)) {
    const [name, source] = splitName(resolution);
    const integrity = /"(sha\d+-[^"]+)"\],?$/.exec(line)?.[1];
    const release = /^\d/.test(source)
      ? { version: source }
      : { revision: `${revisionOf(source)} ${source.split("#")[1]}` };
    const origin: Origin = source.startsWith("workspace:")
      ? { kind: "link", path: resolve(top, source.slice("workspace:".length)) }
      : (localOrigin(top, source) ?? { kind: "remote", name, ...release });
    origins.set(key, { ...origin, integrity, key });
  }
  const workspaces = new Map(
    Array.from(text.matchAll(/^ {4}"([^"]+)": \{\s*"name": "([^"]+)"/gm), ([, folder = "", name]) => [folder, name]),
  );
  return {
    find({ name, folder, key }) {
      const workspace = [...workspaces].findLast(([path]) => `${folder}/`.startsWith(`${path}/`))?.[1];
      const parents = (key ?? workspace)?.match(/(?:@[^/]+\/)?[^/]+/g) ?? [];
      for (let depth = parents.length; depth >= 0; depth--) {
        const origin = origins.get([...parents.slice(0, depth), name].join("/"));
        if (origin) return origin;
      }
      return undefined;
    },
    named: () => [],
  };
}
