// Knows protobuf's own types again once `import` has made declarations of them.
import { stemOf } from "../model/declarations.js";
import type { EnumDeclaration, MessageDeclaration, TypeDeclaration } from "../model/model.js";
import { fieldsOf, spellType } from "../model/types.js";
import type { PbFile, PbWellKnown } from "./model.js";

export const wellKnownPackage = "google.protobuf";

/** The types with a special form in ProtoJSON, and `Empty`: the file of each, and its fields' numbers and types. */
const special = {
  Any: ["any", "1 string, 2 bytes"],
  Duration: ["duration", "1 int64, 2 int32"],
  Timestamp: ["timestamp", "1 int64, 2 int32"],
  Empty: ["empty", ""],
  FieldMask: ["field_mask", "1 string[]"],
  Struct: ["struct", "1 map<string, Value>"],
  Value: ["struct", "1 NullValue, 2 float64, 3 string, 4 bool, 5 Struct, 6 ListValue"],
  ListValue: ["struct", "1 Value[]"],
  NullValue: ["struct", "0"],
  DoubleValue: ["wrappers", "1 float64"],
  FloatValue: ["wrappers", "1 float32"],
  Int64Value: ["wrappers", "1 int64"],
  UInt64Value: ["wrappers", "1 uint64"],
  Int32Value: ["wrappers", "1 int32"],
  UInt32Value: ["wrappers", "1 uint32"],
  BoolValue: ["wrappers", "1 bool"],
  StringValue: ["wrappers", "1 string"],
  BytesValue: ["wrappers", "1 bytes"],
} as const;

/** Files that grow with each release of protobuf, so their types are known by their place alone. */
const describingFiles = /(?:^|\/)(google\/protobuf\/(?:api|descriptor|source_context|type))$/;

export const wellKnownNames: readonly string[] = Object.keys(special);

export function wellKnown(name: keyof typeof special): PbWellKnown {
  const path = `google/protobuf/${special[name][0]}.proto`;
  return { kind: "wellKnown", fullName: `${wellKnownPackage}.${name}`, path };
}

/** One that has been edited to hold something else is an ordinary type. */
export function asWellKnown(declaration: TypeDeclaration): PbWellKnown | undefined {
  const { kind, name, file } = declaration;
  if (file.protoPackage?.name !== wellKnownPackage || (kind !== "message" && kind !== "enum")) return undefined;
  const stem = describingFiles.exec(stemOf(file))?.[1];
  if (stem) {
    return { kind: "wellKnown", fullName: `${wellKnownPackage}.${name.replaceAll("_", ".")}`, path: `${stem}.proto` };
  }
  const isSpecial = (key: string): key is keyof typeof special => Object.hasOwn(special, key);
  return isSpecial(name) && special[name][1] === signatureOf(declaration) ? wellKnown(name) : undefined;
}

function signatureOf(declaration: MessageDeclaration | EnumDeclaration): string {
  const parts =
    declaration.kind === "enum"
      ? declaration.members.map(({ number }) => `${number}`)
      : fieldsOf(declaration).map(({ number, type }) => `${number} ${spellType(type)}`);
  return parts.sort().join(", ");
}

/** Whether a file has nothing but what every protobuf compiler supplies. */
export function isSupplied(file: PbFile): boolean {
  return file.package === wellKnownPackage && file.types.length + file.services.length === 0;
}
