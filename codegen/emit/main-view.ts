import { streamsRequests, streamsResponses } from "../../runtime/model/method.js";
import { hasBareParams, nullableParamsOf, statusBody } from "../model/declarations.js";
import type {
  AliasDeclaration,
  AnnotationDeclaration,
  Declaration,
  MessageDeclaration,
  Method,
  SchemaFile,
  ServiceDeclaration,
  StatusDeclaration,
  Type,
  TypeDeclaration,
  UnionDeclaration,
} from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { resolveType } from "../model/types.js";
import { constant, literal } from "../render/text.js";
import { payloadCodec, payloadName } from "./codec/payloads.js";
import { reachesDefault, takesInput } from "./inputs.js";
import {
  brandName,
  clientName,
  codecName,
  declarationName,
  descriptionName,
  exportedNames,
  handlersName,
  type ImportExt,
  inputName,
  localName,
  methodName,
  outputPath,
  protoName,
  qualifiedName,
} from "./names.js";
import { Scope } from "./scope.js";
import { docOf, enumView, membersView, publicType, reference, type Side, typeText, unionView } from "./types-view.js";

/** The file being written, and what it calls the parameters of its functions. */
interface Context {
  readonly file: SchemaFile;
  readonly scope: Scope;
  readonly parameters: Readonly<Record<"request" | "requests" | "options" | "details" | "connection", string>>;
}

/** The view of the file that people read and import. */
export function mainView(file: SchemaFile, importExt: ImportExt): object {
  const scope = new Scope(outputPath(file, "main"), importExt, [
    ...file.declarations.flatMap(exportedNames),
    ...file.declarations.map(localName),
    ...file.declarations.map(inputName),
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
      ...declarationView({ file, scope, parameters }, declaration),
      renamed: renamingOf(declaration),
    }));
  return { source: file.path, imports: scope.imports(), declarations };
}

/** The clause that exports a declaration whose own file calls it something else. */
function renamingOf(declaration: Declaration): string | undefined {
  const [local, exported] = [localName(declaration), declarationName(declaration)];
  const isType = (declaration.kind === "alias" && !declaration.brand) || declaration.kind === "enum";
  return local === exported ? undefined : `${isType ? "type " : ""}{ ${local} as ${exported} }`;
}

/** A declaration's type, the input type that it may have, and the value that goes by its name. */
function declarationView(context: Context, declaration: Declaration): object {
  const named = {
    name: localName(declaration),
    export: renamingOf(declaration) ? "" : "export ",
    doc: docOf(declaration),
  };
  const typesOf = (type: TypeDeclaration): object[] => {
    const own = type === declaration ? [{ ...named, ...shapeView(context, type, "output") }] : [];
    if (!reachesDefault(type)) return own;
    const doc = `\`${type.name}\` as it is sent: a field that has a default may be left out.`;
    return [...own, { name: inputName(type), export: "export ", doc, ...shapeView(context, type, "input") }];
  };
  switch (declaration.kind) {
    case "alias":
      return {
        types: typesOf(declaration),
        brand: declaration.brand && { ...named, ...brandView(context, declaration) },
      };
    case "enum":
      return { types: typesOf(declaration) };
    case "message":
    case "union":
      return { types: typesOf(declaration), constant: { ...named, ...messageTypeView(context, declaration) } };
    case "annotation":
      return { constant: { ...named, ...annotationView(context, declaration) } };
    case "status": {
      const body = statusBody(declaration);
      return { types: body && typesOf(body), status: { ...named, ...statusView(context, declaration) } };
    }
    case "service":
      return { service: { ...named, ...serviceView(context, declaration) } };
  }
}

function shapeView(context: Context, declaration: TypeDeclaration, side: Side): object {
  switch (declaration.kind) {
    case "alias": {
      const type = typeText(context, declaration.type, side);
      if (!declaration.brand) return { type };
      const rpc = context.scope.import("petrel-rpc/v1", "*", "type", "rpc");
      return { type: `${type} & ${rpc}.Brand<${literal(qualifiedName(declaration))}>` };
    }
    case "enum":
      return enumView(declaration);
    case "union":
      return unionView(context, declaration, side);
    case "message":
      return { body: { members: membersView(context, declaration, side) } };
  }
}

function brandView(context: Context, alias: AliasDeclaration): object {
  const { type } = resolveType(alias.type);
  return {
    plain: type.kind === "scalar" && scalars[type.name].typescript,
    check: codecExport(context, context.file, brandName(alias)),
  };
}

function messageTypeView(context: Context, declaration: MessageDeclaration | UnionDeclaration): object {
  const [rpc, name] = [helpers(context), localName(declaration)];
  const parts = [codecName(declaration), descriptionName(declaration), protoName(declaration)].map((part) =>
    codecExport(context, context.file, part),
  );
  return {
    type: reachesDefault(declaration)
      ? `${rpc}.MessageTypeWithInput<${name}, ${inputName(declaration)}>`
      : `${publicType(context, "MessageType")}<${name}>`,
    value: `${rpc}.describedType(${parts.join(", ")})`,
  };
}

function annotationView(context: Context, declaration: AnnotationDeclaration): object {
  const rpc = helpers(context);
  const { type } = declaration;
  // Every call is given the same list.
  const value = type === undefined ? "true" : `${type.kind === "list" ? "readonly " : ""}${typeText(context, type)}`;
  return { type: `${rpc}.Annotation<${value}>`, value: `${rpc}.annotation(${literal(qualifiedName(declaration))})` };
}

function helpers({ scope }: Context): string {
  return scope.import("petrel-rpc/v1", "*", "value", "rpc");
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

function statusView(context: Context, status: StatusDeclaration): object {
  const { details } = status;
  const body = statusBody(status);
  const inline = body && { members: membersView(context, body, "output") };
  const type = details && (inline ? `${localName(status)}["details"]` : typeText(context, details));
  const input = details && takesInput(details) ? typeText(context, details, "input") : undefined;
  return {
    number: status.number,
    quoted: literal(status.name),
    RpcError: context.scope.import("petrel-rpc", "RpcError", "value"),
    rpc: helpers(context),
    parameters: context.parameters,
    inline,
    type,
    input,
    jsonRpc: status.jsonRpcCode === status.number ? undefined : `${status.jsonRpcCode}`,
    grpc: status.grpcCode,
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
    proto: codecExport(context, context.file, protoName(service)),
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
  const responseAs = (side: Side): string => (method.response ? typeText(context, method.response, side) : "void");
  const response = responseAs("output");
  const items = (type: string): string => `${publicType(context, "Items")}<${type}>`;
  const stream = (type: string): string => `${scope.global("AsyncIterable")}<${type}>`;
  const many = streamsRequests(method.kind);
  const argument = many ? parameters.requests : parameters.request;
  const parameter = (streamed: (type: string) => string, side: Side): string => {
    if (method.request === undefined) return "";
    const request = typeText(context, method.request, side);
    return `${argument}: ${many ? streamed(request) : request}, `;
  };
  const streams = streamsResponses(method.kind);
  const given = streams ? items(responseAs("input")) : responseAs("input");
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
    aliases: method.aliases.map(literal).join(", "),
    bareParams: hasBareParams(method),
    nullableParams: nullableParamsOf(method).map(literal).join(", "),
    annotations: method.annotations
      .map(({ declaration, value }) => `${literal(qualifiedName(declaration))}: ${constant(value)}`)
      .join(", "),
    handlerParameters: `${parameter(stream, "output")}call: ${publicType(context, "Call")}`,
    handlerResult: `${given} | ${scope.global("Promise")}<${given}>`,
    clientParameters: `${parameter(items, "input")}${parameters.options}?: ${publicType(context, "CallOptions")}`,
    clientResult: `${publicType(context, streams ? "CallStream" : "CallPromise")}<${outcome}>`,
    send: name === "toJSON" ? `${helpers(context)}.unlessSerialized(${first}, () => ${send})` : send,
  };
}
