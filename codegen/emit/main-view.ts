import { streamsRequests, streamsResponses } from "../../runtime/call/method.js";
import { statusBody } from "../model/declarations.js";
import type {
  Declaration,
  EnumDeclaration,
  MessageDeclaration,
  Method,
  Named,
  SchemaFile,
  ServiceDeclaration,
  StatusDeclaration,
  Type,
} from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { unchecked } from "../model/types.js";
import { literal } from "../render/text.js";
import { payloadCodec, payloadName } from "./codec/payloads.js";
import {
  clientName,
  codecName,
  declarationName,
  descriptionName,
  exportedNames,
  handlersName,
  type ImportExt,
  localName,
  methodName,
  outputPath,
  propertyName,
} from "./names.js";
import { Scope } from "./scope.js";

/** The file being written, and what it calls the parameters of its functions. */
interface Context {
  readonly file: SchemaFile;
  readonly scope: Scope;
  readonly parameters: Readonly<Record<"request" | "requests" | "options" | "details" | "connection", string>>;
}

/** Without a file, every declaration is imported. */
type TypeContext = Pick<Context, "scope"> & Partial<Pick<Context, "file">>;

/** The view of the file that people read and import. */
export function mainView(file: SchemaFile, importExt: ImportExt): object {
  const scope = new Scope(outputPath(file, "main"), importExt, [
    ...file.declarations.flatMap(exportedNames),
    ...file.declarations.map(localName),
  ]);
  const parameters = {
    request: scope.claim("request"),
    requests: scope.claim("requests"),
    options: scope.claim("options"),
    details: scope.claim("details"),
    connection: scope.claim("connection"),
  };
  // A service refers to status classes as it is made, so services come last.
  const declarations = file.declarations
    .toSorted((a, b) => Number(a.kind === "service") - Number(b.kind === "service"))
    .map((declaration) => ({
      [declaration.kind]: declarationView({ file, scope, parameters }, declaration),
      renamed: renamingOf(declaration),
    }));
  return { source: file.path, imports: scope.imports(), declarations };
}

/** The clause that exports a declaration whose own file calls it something else. */
function renamingOf(declaration: Declaration): string | undefined {
  const [local, exported] = [localName(declaration), declarationName(declaration)];
  const isType = declaration.kind === "alias" || declaration.kind === "enum";
  return local === exported ? undefined : `${isType ? "type " : ""}{ ${local} as ${exported} }`;
}

function declarationView(context: Context, declaration: Declaration): object {
  const named = {
    name: localName(declaration),
    export: renamingOf(declaration) ? "" : "export ",
    doc: docOf(declaration),
  };
  switch (declaration.kind) {
    case "alias":
      return { ...named, type: typeText(context, declaration.type) };
    case "enum":
      return { ...named, ...enumView(declaration) };
    case "message":
      return {
        ...named,
        members: membersView(context, declaration),
        MessageType: publicType(context, "MessageType"),
        rpc: helpers(context),
        codec: codecExport(context, context.file, codecName(declaration)),
      };
    case "union":
    case "annotation":
      throw new Error(`No code can be generated for the ${declaration.kind} ${declaration.name}`);
    case "status":
      return { ...named, ...statusView(context, declaration) };
    case "service":
      return { ...named, ...serviceView(context, declaration) };
  }
}

function docOf({ doc, deprecated }: Named, tags: readonly string[] = []): string {
  const deprecation = deprecated === undefined ? [] : [`@deprecated ${deprecated}`];
  return [...(doc ? [doc] : []), ...tags, ...deprecation].join("\n");
}

function publicType({ scope }: TypeContext, name: string): string {
  return scope.import("petrel-rpc", name, "type");
}

function helpers({ scope }: Context): string {
  return scope.import("petrel-rpc/v1", "*", "value", "rpc");
}

function reference({ file, scope }: TypeContext, declaration: Declaration, use: "type" | "value"): string {
  if (declaration.file === file) return localName(declaration);
  return scope.import(scope.specifierOf(declaration.file, "main"), declarationName(declaration), use);
}

function codecExport({ file, scope }: Context, owner: SchemaFile, name: string): string {
  const specifier = scope.specifierOf(owner, "codec");
  return owner === file
    ? `${scope.import(specifier, "*", "value", "codecs")}.${name}`
    : scope.import(specifier, name, "value");
}

function codecText(context: Context, type: Type | undefined, ownName: string): string | undefined {
  if (type === undefined) return undefined;
  const codec = payloadCodec(type);
  if (codec.kind === "message") return codecExport(context, codec.message.file, codecName(codec.message));
  return codec.kind === "raw" ? `${helpers(context)}.${codec.name}` : codecExport(context, context.file, ownName);
}

export function typeText(context: TypeContext, type: Type): string {
  switch (type.kind) {
    case "list":
      return type.item.kind === "nullable"
        ? `(${typeText(context, type.item)})[]`
        : `${typeText(context, type.item)}[]`;
    case "nullable":
      return `${typeText(context, type.type)} | null`;
    case "error":
      return unchecked(type);
    case "map":
      return `${context.scope.global("Record")}<string, ${typeText(context, type.value)}>`;
    case "named":
      return reference(context, type.declaration, "type");
    case "scalar": {
      const { typescript } = scalars[type.name];
      if (typescript === "JsonValue") return publicType(context, typescript);
      return typescript === "Date" || typescript === "Uint8Array" ? context.scope.global(typescript) : typescript;
    }
  }
}

function enumView({ members }: EnumDeclaration): object {
  const views = members.map((member, index) => ({
    quoted: literal(member.name),
    doc: docOf(member),
    end: index === members.length - 1 ? ";" : "",
  }));
  const union = views.map((view) => view.quoted).join(" | ");
  return { members: views, oneLine: union.length < 80 && views.every(({ doc }) => doc === "") ? union : undefined };
}

function membersView(context: Context, { members }: MessageDeclaration): object[] {
  return members.map((member) => {
    const head = { key: `${propertyName(member)}${member.optional ? "?" : ""}`, doc: docOf(member) };
    const absent = member.optional ? " | undefined" : "";
    if (member.kind === "field") return { ...head, type: `${typeText(context, member.type)}${absent}` };
    const cases = member.fields.map((field, index) => ({
      quoted: literal(field.name),
      doc: docOf(field),
      type: typeText(context, field.type),
      end: index === member.fields.length - 1 ? `${absent};` : "",
    }));
    return { ...head, cases };
  });
}

function statusView(context: Context, status: StatusDeclaration): object {
  const { details } = status;
  const body = statusBody(status);
  const inline = body && { members: membersView(context, body) };
  return {
    number: status.number,
    quoted: literal(status.name),
    RpcError: context.scope.import("petrel-rpc", "RpcError", "value"),
    rpc: helpers(context),
    parameters: context.parameters,
    inline,
    type: details && (inline ? `${localName(status)}["details"]` : typeText(context, details)),
    codec: codecText(context, details, codecName(status)),
  };
}

function serviceView(context: Context, service: ServiceDeclaration): object {
  // The client uses the service without its description, so that a bundler can drop that.
  const bare = context.scope.claim(`${service.name}Service`);
  return {
    bare,
    parameters: context.parameters,
    description: codecExport(context, context.file, descriptionName(service)),
    quoted: literal(service.wireName),
    handlers: handlersName(service),
    client: clientName(service),
    Service: publicType(context, "Service"),
    Connection: publicType(context, "Connection"),
    rpc: helpers(context),
    // Otherwise turning the client into text would call one of these.
    toPrimitive: service.methods.some(({ name }) => name === "toString" || name === "valueOf"),
    methods: service.methods.map((method) => methodView(context, service, method, bare)),
  };
}

function methodView(context: Context, service: ServiceDeclaration, method: Method, bare: string): object {
  const { scope, parameters } = context;
  const name = methodName(method);
  const statuses = method.throws.map((status) => reference(context, status, "value"));
  const response = method.response ? typeText(context, method.response) : "void";
  const items = (type: string): string => `${publicType(context, "Items")}<${type}>`;
  const stream = (type: string): string => `${scope.global("AsyncIterable")}<${type}>`;
  const many = streamsRequests(method.kind);
  const argument = many ? parameters.requests : parameters.request;
  const parameter = (streamed: (type: string) => string): string => {
    if (method.request === undefined) return "";
    const request = typeText(context, method.request);
    return `${argument}: ${many ? streamed(request) : request}, `;
  };
  const streams = streamsResponses(method.kind);
  const given = streams ? items(response) : response;
  const outcome = statuses.length > 0 ? `${response}, ${statuses.join(" | ")}` : response;
  const sent = method.request ? argument : "undefined";
  const invoke = `${helpers(context)}.${streams ? "stream" : "call"}`;
  const send = `${invoke}(${helpers(context)}.connectionOf(this), ${bare}.methods.${name}, ${sent}, ${parameters.options})`;
  const first = method.request ? argument : parameters.options;
  return {
    name,
    // Unquoted, this one would declare a constructor.
    handlerKey: name === "new" ? literal(name) : name,
    doc: docOf(
      method,
      statuses.map((status) => `@throws {${status}}`),
    ),
    wireName: literal(method.wireName),
    kind: literal(method.kind),
    request: codecText(context, method.request, payloadName(service, method, "request")),
    response: codecText(context, method.response, payloadName(service, method, "response")),
    throws: statuses.join(", "),
    idempotent: method.idempotent,
    handlerParameters: `${parameter(stream)}call: ${publicType(context, "Call")}`,
    handlerResult: `${given} | ${scope.global("Promise")}<${given}>`,
    clientParameters: `${parameter(items)}${parameters.options}?: ${publicType(context, "CallOptions")}`,
    clientResult: streams ? stream(response) : `${publicType(context, "CallPromise")}<${outcome}>`,
    send: name === "toJSON" ? `${helpers(context)}.unlessSerialized(${first}, () => ${send})` : send,
  };
}
