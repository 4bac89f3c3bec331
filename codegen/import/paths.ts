import { freeName } from "../../runtime/support/free-name.js";
import { outputPath, outputs } from "../emit/names.js";
import type { Losses } from "./losses.js";
import type { ProtoFile } from "./proto/model.js";

/** The path of each file's `.rpc`: its own, unless `generate` would pass that over or refuse it. */
export function choosePaths(protos: readonly ProtoFile[], losses: Losses): Map<ProtoFile, string> {
  const stemOf = ({ path }: ProtoFile): string => path.replace(/\.proto$/, "");
  // Some file systems ignore case, and how accents are composed.
  const generated = (stem: string): string[] =>
    outputs.map((output) =>
      outputPath({ path: `${stem}.rpc` }, output)
        .normalize()
        .toLowerCase(),
    );
  const isFit = (proto: ProtoFile): boolean => fitStem(stemOf(proto)) === stemOf(proto);
  const ordered = protos.toSorted(
    (one, other) =>
      Number(isFit(other)) - Number(isFit(one)) ||
      one.path.length - other.path.length ||
      (one.path < other.path ? -1 : 1),
  );

  const taken = new Set<string>();
  const paths = new Map<ProtoFile, string>();
  for (const proto of ordered) {
    const stem = freeName(fitStem(stemOf(proto)), (candidate) => generated(candidate).some((path) => taken.has(path)));
    for (const path of generated(stem)) taken.add(path);
    paths.set(proto, `${stem}.rpc`);
    if (stem === stemOf(proto)) continue;
    const message = `\`generate\` could not use ${stemOf(proto)}.rpc, so this file is ${stem}.rpc`;
    losses.warn("file-name", { source: proto.source, start: 0, end: 0 }, message);
  }
  return paths;
}

/** Without what makes a path hidden, a package's, a declaration file's, or one that no `import` can spell. */
function fitStem(stem: string): string {
  return stem
    .replace(/(?<=^|\/)(?:\.|$|(?=node_modules\/))/g, "_")
    .replace(/\.(?=d(?:\.[^./]+)?$)|[#%?\\\p{Cc}]/gu, "_")
    .replace(/\.(?=d$)/, "_");
}
