import type {
  Declaration,
  MessageDeclaration,
  Method,
  Schema,
  SchemaFile,
  ServiceDeclaration,
  Type,
  TypeDeclaration,
} from "./model.js";
import { fieldsIn, fieldsOf, partsOf, resolveType } from "./types.js";

export function isType(declaration: Declaration): declaration is TypeDeclaration {
  return declaration.kind !== "service" && declaration.kind !== "status" && declaration.kind !== "annotation";
}

/** The declarations that a type names itself, without looking into them. */
export function declarationsIn(type: Type | undefined): TypeDeclaration[] {
  const found: TypeDeclaration[] = [];
  if (type) collectDeclarations(type, found);
  return found;
}

function collectDeclarations(type: Type, found: TypeDeclaration[]): void {
  if (type.kind === "named") found.push(type.declaration);
  else for (const part of partsOf(type)) collectDeclarations(part, found);
}

/** The types and statuses that a declaration names itself. */
export function mentionedBy(declaration: Declaration): Declaration[] {
  switch (declaration.kind) {
    case "service":
      return declaration.methods.flatMap((method) => [
        ...[method.request, method.response].flatMap(declarationsIn),
        ...method.throws,
      ]);
    case "message": {
      const found: TypeDeclaration[] = [];
      for (const { type } of fieldsOf(declaration)) collectDeclarations(type, found);
      return found;
    }
    case "union":
      return declaration.members.flatMap((member) => declarationsIn(member.type));
    case "status":
      return declarationsIn(declaration.details);
    case "alias":
    case "annotation":
      return declarationsIn(declaration.type);
    case "enum":
      return [];
  }
}

/** The message written in place as a status's `{ … }`. */
export function statusBody(declaration: Declaration): MessageDeclaration | undefined {
  if (declaration.kind !== "status" || declaration.details?.kind !== "named") return undefined;
  const body = declaration.details.declaration;
  return body.kind === "message" && body.inline ? body : undefined;
}

/** A file's types in the order written, the bodies of its statuses included. */
export function typesOf(file: SchemaFile): TypeDeclaration[] {
  return file.declarations.flatMap((declaration) =>
    isType(declaration) ? declaration : (statusBody(declaration) ?? []),
  );
}

/** The services that the schema itself offers. Those of the packages that it imports are someone else's. */
export function servicesOf(schema: Schema): ServiceDeclaration[] {
  const own = schema.files.filter((file) => file.packageName === undefined);
  return own.flatMap((file) => file.declarations).filter((declaration) => declaration.kind === "service");
}

/** Whether JSON-RPC's `params` is the request itself, although that is no message. A union is an object already. */
export function hasBareParams({ bareParams, request }: Method): boolean {
  return bareParams || (request !== undefined && resolveType(request).type.kind === "union");
}

/** The JSON names of the request's fields for which absent and null are two values. */
export function nullableParamsOf({ request }: Method): string[] {
  const type = request && resolveType(request).type;
  if (type?.kind !== "message") return [];
  return type.declaration.members
    .flatMap((member) => (member.kind === "oneof" || member.optional ? fieldsIn(member) : []))
    .filter((field) => resolveType(field.type).type.kind === "nullable")
    .map(({ jsonName }) => jsonName);
}

/** The path of a file without `.rpc`. */
export function stemOf(file: SchemaFile): string {
  return file.path.replace(/\.rpc$/, "");
}
