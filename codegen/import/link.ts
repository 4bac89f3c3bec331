import protobuf from "protobufjs";
import type { Finding } from "../model/finding.js";
import { inOrderWritten, type ProtoFile, type ProtoType, spanOf } from "./proto-file.js";

function* descendants(namespace: protobuf.NamespaceBase): Iterable<protobuf.ReflectionObject> {
  for (const child of namespace.nestedArray) {
    yield child;
    if (child instanceof protobuf.Namespace) yield* descendants(child);
  }
}

/** Protobuf's rule: the innermost scope that has the name. protobufjs also looks inside siblings, and can pick wrongly. */
function lookUp(from: protobuf.NamespaceBase, name: string): ProtoType | undefined {
  const parts = name.split(".").filter((part) => part !== "");
  for (
    let scope: protobuf.NamespaceBase | null = name.startsWith(".") ? from.root : from;
    scope;
    scope = scope.parent
  ) {
    const found = parts.reduce<protobuf.ReflectionObject | null>(
      (outer, part) => (outer instanceof protobuf.Namespace ? outer.get(part) : null),
      scope,
    );
    if (found instanceof protobuf.Type || found instanceof protobuf.Enum) return found;
  }
  return undefined;
}

/** Hands each file its declarations, and resolves every name of a type. */
export function link(root: protobuf.Root, files: readonly ProtoFile[]): Finding[] {
  const findings: Finding[] = [];
  const byPath = new Map(files.map((file) => [file.path, file]));
  for (const object of [...descendants(root)].sort(inOrderWritten)) {
    const file = byPath.get(object.filename ?? "");
    if (object instanceof protobuf.Field) {
      file?.extensions.push(object);
      object.parent?.remove(object);
    } else if (
      object instanceof protobuf.Type ||
      object instanceof protobuf.Enum ||
      object instanceof protobuf.Service
    ) {
      file?.declarations.push(object);
    }
  }

  for (const file of files) {
    const fullName = (user: protobuf.Field | protobuf.Method, name: string): string => {
      if (user instanceof protobuf.Field && Object.hasOwn(protobuf.types.basic, name)) return name;
      const found = user.parent && lookUp(user.parent, name);
      if (found instanceof protobuf.Type || (found && user instanceof protobuf.Field)) return found.fullName;
      const message = found ? `\`${name}\` is not a message` : `unknown type \`${name}\``;
      findings.push({ severity: "error", rule: "unknown-type", message, span: spanOf(file, user.comment) });
      return name;
    };
    for (const declaration of file.declarations) {
      for (const field of declaration instanceof protobuf.Type ? declaration.fieldsArray : []) {
        field.type = fullName(field, field.type);
      }
      for (const method of declaration instanceof protobuf.Service ? declaration.methodsArray : []) {
        method.requestType = fullName(method, method.requestType);
        method.responseType = fullName(method, method.responseType);
      }
    }
  }
  if (findings.length === 0) root.resolveAll();
  return findings;
}
