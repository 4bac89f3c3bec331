import { join, posix, sep } from "node:path";
import type { InputFile } from "../../compile.js";
import { displayPath, type Io } from "../io.js";
import { realPathOf } from "../paths.js";
import type { Current } from "./current.js";
import { type Gap, isPartOf } from "./gaps.js";
import { readSchemas, type Unrecorded } from "./git/schemas.js";
import type { Snapshot } from "./git/snapshot.js";
import { currentPackages } from "./packages/current.js";
import { formerPackages } from "./packages/former.js";
import type { Sources } from "./sources.js";

interface Refs {
  readonly snapshot: Snapshot;
  readonly rival?: Snapshot | undefined;
}

/** A baseline that is read from git's store. */
export function fromRef(io: Pick<Io, "cwd">, current: Current, refs: Refs, onGap: (gap: Gap) => void): Sources {
  const { snapshot, rival } = refs;
  const { ref } = snapshot;
  const today = current.files.map(({ path }) => path);
  const { folder, files, unrecorded } = readSchemas(snapshot, current.folder, today);
  const gapAt = (part: string, reason: string, advice: string | undefined): void =>
    onGap({ subject: displayPath(io, join(current.folder, part)), reason, advice, at: { path: part } });

  const whole = unrecorded.find(({ part }) => part === "");
  if (rival && whole && !packageAround(whole)) {
    // What breaks against the other repository's ref is worth showing, but silence there proves nothing.
    const advice = `To compare with its own ${ref}, run the command in ${displayPath(io, rival.repository)}.`;
    gapAt("", snapshot.explain(whole), advice);
    return fromRef(io, { ...current, folder: realPathOf(current.folder) }, { snapshot: rival }, onGap);
  }

  const standIns = unrecorded.flatMap((one) => {
    const packaged = readPackaged(io, snapshot, one, onGap);
    if (packaged === undefined) gapAt(one.part, snapshot.explain(one), one.advice);
    return Array.isArray(packaged) ? packaged : current.files.filter(({ path }) => isPartOf(one.part, path));
  });
  const past = { tree: snapshot, label: ref, onGap };
  return {
    place: snapshot.show(folder),
    files: [...files, ...standIns.filter(({ path }) => !files.some((file) => file.path === path))],
    resolver: formerPackages(past, snapshot.realPath(folder) ?? folder, current.resolver),
    oldFiles: { ref, paths: snapshot.shown },
  };
}

function packageAround({ target = "" }: Unrecorded): { project: string; name: string; inner: string } | undefined {
  const [, project, name, inner = ""] =
    /^(.*?)\/node_modules\/((?:@[^/]+\/)?[^/.@][^/]*)(?:\/(.*))?$/.exec(target.replaceAll(sep, "/")) ?? [];
  return project === undefined || name === undefined ? undefined : { project: join(project), name, inner };
}

/** A part of the schema folder that leads into node_modules is as well known as its package. */
function readPackaged(
  io: Pick<Io, "cwd">,
  snapshot: Snapshot,
  unrecorded: Unrecorded,
  onGap: (gap: Gap) => void,
): InputFile[] | "as-installed" | undefined {
  const around = packageAround(unrecorded);
  if (around === undefined) return undefined;
  const { part } = unrecorded;
  const past = { tree: snapshot, label: snapshot.ref, onGap: (gap: Gap) => onGap({ ...gap, at: { path: part } }) };
  const found = formerPackages(past, around.project, currentPackages(io, around.project)).findPackage(around.name);
  if ("searched" in found) return undefined;
  if (found.storedAt === undefined)
    return found.displayPath.startsWith(`${snapshot.ref}:`) ? undefined : "as-installed";
  const path = join(found.storedAt, around.inner);
  const content = snapshot.read(path);
  if (content) return [{ path: part, content, displayPath: snapshot.show(path) }];
  const { files, unrecorded: missing } = readSchemas(snapshot, path, []);
  return missing.length > 0 ? undefined : files.map((file) => ({ ...file, path: posix.join(part, file.path) }));
}
