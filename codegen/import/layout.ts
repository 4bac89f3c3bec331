import protobuf from "protobufjs";
import { walkGraph } from "../check/graph.js";
import type { Protos } from "./load.js";
import type { ProtoDeclaration, ProtoFile, ProtoType } from "./proto-file.js";

/** What one `.rpc` file will hold. */
export interface PlannedFile {
  readonly proto: ProtoFile;
  readonly path: string;
  readonly declarations: ProtoDeclaration[];
}

export function isTimestamp(field: protobuf.Field): boolean {
  return field.type === ".google.protobuf.Timestamp";
}

/** `Empty` becomes nothing, except in a stream, whose items need a type. */
export function payloadsOf(method: protobuf.Method): (protobuf.Type | undefined)[] {
  const payload = (type: protobuf.Type | null, stream: boolean | undefined): protobuf.Type | undefined =>
    type === null || (type.fullName === ".google.protobuf.Empty" && !stream) ? undefined : type;
  return [
    payload(method.resolvedRequestType, method.requestStream),
    payload(method.resolvedResponseType, method.responseStream),
  ];
}

/** The declarations that a converted declaration names. */
export function usesOf(declaration: ProtoDeclaration): ProtoType[] {
  if (declaration instanceof protobuf.Enum) return [];
  if (declaration instanceof protobuf.Service) {
    return declaration.methodsArray.flatMap(payloadsOf).filter((type) => type !== undefined);
  }
  return declaration.fieldsArray.flatMap((field) =>
    isTimestamp(field) || field.delimited ? [] : (field.resolvedType ?? []),
  );
}

/**
 * Plans the named files and those whose types they use; a file imported only for its options is left out.
 * Each file comes after those that it imports. Where files use each other, the first takes in the types that it needs.
 */
export function planFiles({ named, files }: Protos): PlannedFile[] {
  const origins = new Map(
    files.flatMap((file) => file.declarations.map((declaration) => [declaration, file] as const)),
  );
  const planned: PlannedFile[] = [];
  const placed = new Set<ProtoDeclaration>();
  walkGraph(named, {
    edges: (file) => [...new Set(file.declarations.flatMap(usesOf).flatMap((type) => origins.get(type) ?? []))],
    target: (file) => file,
    onCycle: () => undefined,
    onLeave(proto) {
      const held = new Set(proto.declarations.filter((declaration) => !placed.has(declaration)));
      for (const declaration of held) {
        placed.add(declaration);
        for (const type of usesOf(declaration)) if (!placed.has(type)) held.add(type);
      }
      planned.push({ proto, path: `${proto.path.replace(/\.proto$/, "")}.rpc`, declarations: [...held] });
    },
  });
  return planned;
}
