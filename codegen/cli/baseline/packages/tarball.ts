import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { foldersAbove, isWithin } from "../../paths.js";
import type { Tree } from "../tree.js";

const blockSize = 512;

/** A packed package, as if it were unpacked in a folder at the tarball's own path. Undefined if it is no archive. */
export function tarballTree(outer: Tree, path: string): Tree | undefined {
  const files = new Map<string, Buffer>();
  // Every name starts with one folder, which is mostly `package`.
  for (const [name, content] of unpack(outer.read(path)))
    files.set(join(path, name.replace(/^(?:\.\/)?[^/]*/, "")), content);
  if (files.size === 0) return undefined;
  return {
    realPath: (inner) => ([...files.keys()].some((file) => isWithin(inner, file)) ? inner : undefined),
    read: (inner) => files.get(inner),
    show: (inner) => outer.show(inner),
    upwards: (folder) => foldersAbove(folder).filter((one) => isWithin(path, one)),
    manifests: () => new Map(),
  };
}

function* unpack(packed: Buffer = Buffer.alloc(0)): Iterable<[string, Buffer]> {
  let tar = packed;
  try {
    if (packed[0] === 0x1f) tar = gunzipSync(packed);
  } catch {
    return;
  }
  let longName: string | undefined;
  for (let offset = 0; offset + blockSize <= tar.length; ) {
    const field = (start: number, size: number): string =>
      tar.toString("utf8", offset + start, offset + start + size).replace(/\0.*/s, "");
    const size = Number.parseInt(field(124, 12), 8);
    if (!(size >= 0)) return;
    const content = tar.subarray(offset + blockSize, offset + blockSize + size);
    const type = field(156, 1);
    const prefix = field(257, 6) === "ustar" ? field(345, 155) : "";
    if (type === "0" || type === "") yield [longName ?? (prefix ? `${prefix}/` : "") + field(0, 100), content];
    // POSIX and GNU each put a long name in an entry of its own, before the file's.
    if (type === "x") longName = /^\d+ path=(.*)$/m.exec(content.toString())?.[1];
    else longName = type === "L" ? content.toString().replace(/\0.*/s, "") : undefined;
    offset += blockSize * (1 + Math.ceil(size / blockSize));
  }
}
