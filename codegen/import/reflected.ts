import type { DescriptorProto, FileDescriptorProto } from "@bufbuild/protobuf/wkt";
import type { Finding } from "../model/finding.js";
import type { Method, Schema } from "../model/model.js";
import { importProtos } from "./import.js";
import { qualify } from "./proto/symbols.js";

export interface Reflected {
  /** Nothing when a finding is an error, as for a file that is imported and not given. */
  readonly schema: Schema | undefined;
  /** Each method's path on the server. `export proto` would give another where a file has no package. */
  readonly paths: ReadonlyMap<Method, string>;
  readonly findings: readonly Finding[];
}

/** The services that a server's reflection describes, as `import` would convert them. The well-known files may be left out. */
export function schemaOfDescriptors(descriptors: readonly FileDescriptorProto[]): Reflected {
  const byPath = new Map(descriptors.map((file) => [file.name, withImports(file, descriptors)]));
  const served = [...byPath.values()].filter(({ service }) => service.length > 0).map(({ name }) => name);
  const { schema, files, findings } = importProtos(served, {
    folders: ["what the server sent"],
    read: (path) => byPath.get(path),
  });
  const origins = new Map(files.map(({ path, from }) => [path, byPath.get(from)]));
  const paths = new Map<Method, string>();
  for (const { path, declarations } of schema?.files ?? []) {
    const origin = origins.get(path);
    const described = (origin?.service ?? []).flatMap(({ name, method }) =>
      method.map((each) => `/${qualify(origin?.package ?? "", name)}/${each.name}`),
    );
    // Services and methods keep their order.
    const methods = declarations.flatMap((declaration) => (declaration.kind === "service" ? declaration.methods : []));
    for (const [index, method] of methods.entries()) paths.set(method, described[index] as string);
  }
  return { schema, paths, findings };
}

/** grpc-js makes one file of each package, and lists no imports, so those are told from the names that a file uses. */
function withImports(file: FileDescriptorProto, all: readonly FileDescriptorProto[]): FileDescriptorProto {
  if (file.dependency.length > 0) return file;
  const usedBy = ({ field, nestedType }: DescriptorProto): string[] => [
    ...field.map(({ typeName }) => typeName),
    ...nestedType.flatMap(usedBy),
  ];
  const methods = file.service.flatMap(({ method }) => method);
  const used = [...file.messageType.flatMap(usedBy), ...methods.flatMap((one) => [one.inputType, one.outputType])];
  const scopes = file.package.split(".").map((_, count, parts) => parts.slice(0, count).join("."));
  const meanings = used.flatMap((name) =>
    name.startsWith(".") ? name.slice(1) : scopes.map((scope) => qualify(scope, name)),
  );
  const isUsed = (other: FileDescriptorProto): boolean =>
    [...other.messageType, ...other.enumType].some(({ name }) =>
      meanings.some((meaning) => `${meaning}.`.startsWith(`${qualify(other.package, name)}.`)),
    );
  return { ...file, dependency: all.filter((other) => other !== file && isUsed(other)).map(({ name }) => name) };
}
