import { type DescFile, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import type { Method } from "../model/method.js";
import { DescriptorBuilder } from "./descriptors.js";

/** The answers of gRPC's reflection. Files are encoded `FileDescriptorProto`s: the one asked for, then all it imports. */
export interface Reflection {
  /** Full names. */
  readonly services: readonly string[];
  fileByName(path: string): Uint8Array[] | undefined;
  /** Takes the full name of a service, a type, or a member of one. */
  fileContaining(symbol: string): Uint8Array[] | undefined;
}

export function reflectionOf(methods: Iterable<Method>): Reflection {
  const builder = new DescriptorBuilder();
  for (const method of methods) builder.addMethod(method);
  const { registry, files } = builder.build();
  const ownerOfMember = (symbol: string): DescFile | undefined => {
    const dot = symbol.lastIndexOf(".");
    const owner = registry.get(symbol.slice(0, dot));
    const members = owner?.kind === "service" ? owner.methods : owner?.kind === "message" ? owner.fields : [];
    return members.some(({ name }) => name === symbol.slice(dot + 1)) ? owner?.file : undefined;
  };
  return {
    services: [...registry].flatMap(({ kind, typeName }) => (kind === "service" ? typeName : [])),
    fileByName: (path) => withImports(files.get(path)),
    fileContaining: (symbol) => withImports(registry.get(symbol)?.file ?? ownerOfMember(symbol)),
  };
}

function withImports(first: DescFile | undefined): Uint8Array[] | undefined {
  if (first === undefined) return undefined;
  const files = new Set([first]);
  for (const { dependencies } of files) for (const file of dependencies) files.add(file);
  return [...files].map(({ proto }) => toBinary(FileDescriptorProtoSchema, proto));
}
