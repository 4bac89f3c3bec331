import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, posix } from "node:path";
import protobuf from "protobufjs";
import type { FileContent } from "../check/resolver.js";
import type { Finding } from "../model/finding.js";
import { decodeSource } from "../syntax/decode.js";
import { link } from "./link.js";
import { emptyFile, type ProtoFile, type ProtoImport, parseProto } from "./proto-file.js";

/** The include path. */
export interface ProtoFinder {
  /** To show in findings. */
  readonly folders: readonly string[];
  read(path: string): FileContent | undefined;
}

export interface Protos {
  /** The files that were asked for. */
  readonly named: ProtoFile[];
  /** Those, and all that they import. */
  readonly files: ProtoFile[];
  readonly findings: Finding[];
}

/** Protobuf's own files need not be on the include path. protobufjs ships some as text, and the rest parsed. */
function wellKnown(path: string): FileContent | protobuf.INamespace | undefined {
  if (!path.startsWith("google/protobuf/")) return undefined;
  const shipped = join(dirname(createRequire(import.meta.url).resolve("protobufjs/package.json")), path);
  return existsSync(shipped)
    ? { displayPath: path, content: readFileSync(shipped) }
    : (protobuf.common.get(path) ?? undefined);
}

function addParsed(root: protobuf.Root, path: string, parsed: protobuf.INamespace): ProtoFile {
  for (const declaration of protobuf.Root.fromJSON(parsed).define("google.protobuf").nestedArray) {
    root.define("google.protobuf").add(Object.assign(declaration, { filename: path }));
  }
  return { ...emptyFile(path, { displayPath: path, text: "" }), packageName: "google.protobuf" };
}

/** Reads the files at these paths, which the finder has, and all that they import. */
export function loadProtos(paths: readonly string[], finder: ProtoFinder): Protos {
  const root = new protobuf.Root();
  const files: ProtoFile[] = [];
  const findings: Finding[] = [];
  const queue = new Map<string, ReturnType<typeof wellKnown>>(
    paths.toSorted().map((path) => [path, finder.read(path)]),
  );

  const follow = ({ path: written, weak, span }: ProtoImport): void => {
    const path = posix.normalize(written);
    const refuse = (message: string, hint: string): void =>
      void findings.push({ severity: "error", rule: "import-not-found", message, span, hint });
    if (queue.has(path)) return;
    if (/^(?:\.\.)?\/|\\/.test(path)) {
      refuse(
        `${JSON.stringify(written)} leads out of the include folders`,
        "write the path from a folder given to -I, with forward slashes",
      );
      return;
    }
    const found = finder.read(path) ?? wellKnown(path);
    if (found) queue.set(path, found);
    else if (!weak)
      refuse(
        `cannot find ${JSON.stringify(written)}; looked in ${finder.folders.join(", ")}`,
        "add its folder with -I",
      );
  };

  for (const [path, found] of queue) {
    if (found === undefined) continue;
    if (!("content" in found)) {
      files.push(addParsed(root, path, found));
      continue;
    }
    const { source, problem } = decodeSource(found.displayPath, found.content);
    const parsed = problem ?? parseProto(root, path, source);
    if ("rule" in parsed) {
      findings.push(parsed);
    } else {
      files.push(parsed.file);
      parsed.imports.forEach(follow);
    }
  }
  if (findings.length === 0) findings.push(...link(root, files));
  return { named: files.filter((file) => paths.includes(file.path)), files, findings };
}
