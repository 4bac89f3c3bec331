import { posix } from "node:path";
import type { FileDescriptorProto } from "@bufbuild/protobuf/wkt";
import type { FileContent } from "../../check/resolver.js";
import type { Finding } from "../../model/finding.js";
import { decodeSource } from "../../syntax/decode.js";
import { fromDescriptor } from "./descriptor.js";
import { collecting } from "./invalid.js";
import { link } from "./link.js";
import type { ProtoFile } from "./model.js";
import { parseProto } from "./parse.js";
import type { FileNode, ImportNode } from "./tree.js";
import { wellKnown } from "./well-known.js";

/** A file as text, or compiled. */
type ProtoInput = FileContent | FileDescriptorProto;

/** The include path. */
export interface ProtoFinder {
  /** To show in findings. */
  readonly folders: readonly string[];
  read(path: string): ProtoInput | undefined;
}

export interface Protos {
  /** The files that were asked for. They lead to the types that they use. */
  readonly files: ProtoFile[];
  readonly findings: Finding[];
}

/** Reads the files at these paths, which the finder has, and all that they import. */
export function loadProtos(paths: readonly string[], finder: ProtoFinder): Protos {
  const nodes: FileNode[] = [];
  const findings: Finding[] = [];
  const queue = new Map(paths.toSorted().map((path) => [path, finder.read(path)]));

  const follow = (written: ImportNode): ImportNode => {
    const path = posix.normalize(written.path);
    const refuse = (message: string, hint: string): void =>
      void findings.push({ severity: "error", rule: "import-not-found", message, span: written.span, hint });
    if (/^(?:\.\.)?\/|[\\\0]/.test(path)) {
      refuse(
        `${JSON.stringify(written.path)} leads out of the include folders`,
        "write the path from a folder given to -I, with forward slashes",
      );
    } else if (!queue.has(path)) {
      const found = finder.read(path) ?? wellKnown(path);
      if (found) queue.set(path, found);
      else if (written.modifier !== "weak")
        refuse(
          `cannot find ${JSON.stringify(written.path)}; looked in ${finder.folders.join(", ")}`,
          "add its folder with -I",
        );
    }
    return { ...written, path };
  };

  for (const [path, input] of queue) {
    const node = input && read(path, input, findings);
    if (node) nodes.push({ ...node, imports: node.imports.map(follow) });
  }
  const files = findings.length === 0 ? link(nodes, findings) : [];
  return { files: files.filter((file) => paths.includes(file.path)), findings };
}

function read(path: string, input: ProtoInput, findings: Finding[]): FileNode | undefined {
  if (!("content" in input)) return collecting(findings, () => fromDescriptor(input));
  const { source, problem } = decodeSource(input.displayPath, input.content);
  if (problem) findings.push(problem);
  return problem ? undefined : collecting(findings, () => parseProto(path, source));
}
