import type {
  Declaration,
  MessageDeclaration,
  Schema,
  SchemaFile,
  ServiceDeclaration,
  TypeDeclaration,
} from "./model.js";

/** The message written in place as a status's `{ … }`. */
export function statusBody(declaration: Declaration): MessageDeclaration | undefined {
  if (declaration.kind !== "status" || declaration.details?.kind !== "named") return undefined;
  const body = declaration.details.declaration;
  return body.kind === "message" && body.inline ? body : undefined;
}

/** A file's types in the order written, the bodies of its statuses included. */
export function typesOf(file: SchemaFile): TypeDeclaration[] {
  return file.declarations.flatMap((declaration) =>
    declaration.kind === "service" || declaration.kind === "status" ? (statusBody(declaration) ?? []) : declaration,
  );
}

/** The services that the schema itself offers. Those of the packages that it imports are someone else's. */
export function servicesOf(schema: Schema): ServiceDeclaration[] {
  const own = schema.files.filter((file) => file.packageName === undefined);
  return own.flatMap((file) => file.declarations).filter((declaration) => declaration.kind === "service");
}

/** The path of a file without `.rpc`. */
export function stemOf(file: SchemaFile): string {
  return file.path.replace(/\.rpc$/, "");
}
