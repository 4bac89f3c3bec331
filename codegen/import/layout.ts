import { walkGraph } from "../check/graph.js";
import type { Losses } from "./losses.js";
import { choosePaths } from "./paths.js";
import type { ProtoDeclaration, ProtoField, ProtoFile, ProtoMessage, ProtoMethod, ProtoType } from "./proto/model.js";

/** What one `.rpc` file will hold. */
export interface PlannedFile {
  readonly proto: ProtoFile;
  readonly path: string;
  readonly declarations: ProtoDeclaration[];
}

export function isTimestamp({ type }: ProtoField): boolean {
  return type.kind === "message" && type.fullName === "google.protobuf.Timestamp";
}

/** `Empty` becomes nothing, except in a stream, whose items need a type. */
export function payloadsOf({ request, response }: ProtoMethod): (ProtoMessage | undefined)[] {
  return [request, response].map(({ type, stream }) =>
    type.fullName === "google.protobuf.Empty" && !stream ? undefined : type,
  );
}

/** The declarations that a converted declaration names. */
export function usesOf(declaration: ProtoDeclaration): ProtoType[] {
  if (declaration.kind === "enum") return [];
  if (declaration.kind === "service")
    return declaration.methods.flatMap(payloadsOf).filter((type) => type !== undefined);
  return declaration.fields.flatMap((field) =>
    field.type.kind === "scalar" || isTimestamp(field) || field.delimited ? [] : field.type,
  );
}

/**
 * Plans the named files and those whose types they use; a file imported only for its options is left out.
 * Each file comes after those that it imports. Where files use each other, the first takes in the types that it needs.
 */
export function planFiles(named: readonly ProtoFile[], losses: Losses): PlannedFile[] {
  const contents = new Map<ProtoFile, ProtoDeclaration[]>();
  const placed = new Set<ProtoDeclaration>();
  walkGraph(named, {
    edges: (file) => [...new Set(file.declarations.flatMap(usesOf).map((type) => type.file))],
    target: (file) => file,
    onCycle: () => undefined,
    onLeave(proto) {
      const held = new Set(proto.declarations.filter((declaration) => !placed.has(declaration)));
      for (const declaration of held) {
        placed.add(declaration);
        for (const type of usesOf(declaration)) if (!placed.has(type)) held.add(type);
      }
      contents.set(proto, [...held]);
    },
  });
  const paths = choosePaths([...contents.keys()], losses);
  return [...contents].map(([proto, declarations]) => ({ proto, path: paths.get(proto) ?? "", declarations }));
}
