// What generated code says of the file that `export proto` writes: just enough for gRPC and ProtoJSON. Each part is a
// function, which costs nothing until it is called, and which a bundler drops along with its type.

export type ProtoFile = readonly [path: string, packageName: string];

/** The name of a scalar, the full name of a well-known type, or the shape of a message or enum. */
export type ProtoType = string | (() => ProtoShape);

/** A nested type's name has dots. A message has fields, and an enum has values. */
export type ProtoShape = readonly [
  file: ProtoFile,
  name: string,
  members: readonly ProtoField[] | Readonly<Record<string, number>>,
];

/** `name` is there only if `usualFieldName` does not give it. */
export type ProtoField = readonly [
  number: number,
  jsonName: string,
  type: ProtoType,
  label?: ProtoLabel,
  name?: string,
];

/** `map` is followed by the type of the keys, and `oneof` by its name. */
export type ProtoLabel = "" | "optional" | "repeated" | `map ${string}` | `oneof ${string}`;

/** The methods are in the order of the service's own. */
export type ProtoService = () => readonly [file: ProtoFile, ...methods: ProtoMethod[]];

/** `details` goes by the method's `throws`, and is empty text for a status that has none. */
export type ProtoMethod = readonly [
  path: string,
  request: ProtoType,
  response: ProtoType,
  details?: readonly ProtoType[],
  aliases?: readonly string[],
];
