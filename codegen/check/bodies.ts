import type { EnumDeclaration, EnumMember, Field, Literal, MessageDeclaration, Oneof } from "../model/model.js";
import { nonNull, type Resolved, resolveType } from "../model/types.js";
import type { Token } from "../syntax/lexer.js";
import type { EnumNode, FieldNode, MessageBody, OneofNode } from "../syntax/tree.js";
import { type Annotations, type Applied, readNamed } from "./annotations.js";
import { checkMapKeys, readConstraints } from "./constraints.js";
import { memberHint, readLiteral } from "./literals.js";
import { enumNumbers, fieldNumbers, Numbering } from "./numbering.js";
import { rangeOf, type Scope } from "./scope.js";

export function checkEnum(scope: Scope, { name, body }: EnumNode): Pick<EnumDeclaration, "members" | "reserved"> {
  const { report } = scope;
  const reservations = body.members.filter((node) => node.kind === "reserved");
  const numbering = new Numbering(report, enumNumbers, reservations);
  const members: EnumMember[] = [];
  const protoNames = new Map<string, Token>();
  let firstFallback: Token | undefined;
  for (const node of body.members) {
    if (node.kind === "reserved") continue;
    const { named, annotations } = readNamed(scope, node, "enum member");
    const { fallback } = annotations;
    if (fallback && firstFallback) {
      report.duplicate("duplicate-fallback", rangeOf(fallback), firstFallback, "an enum has at most one `@fallback`");
    }
    firstFallback ??= fallback && node.name;
    numbering.claimName(node.name);
    const number = numbering.claimNumber(node.name, node.number);
    members.push({
      ...named,
      number,
      fallback: fallback !== undefined,
      ...readProtoName(scope, annotations, protoNames),
    });
  }
  if (body.complete && members.every(({ number }) => number !== 0 && !Number.isNaN(number))) {
    report.error("enum-zero", name, `the enum \`${name.text}\` has no member 0`, {
      hint: "binary reads a missing enum as 0; add a member such as `unknown = 0 @fallback`",
    });
  }
  return { members, reserved: numbering.reserved };
}

interface MessageContext {
  readonly scope: Scope;
  readonly numbering: Numbering;
  readonly jsonNames: Map<string, Token>;
  readonly protoNames: Map<string, Token>;
}

export function checkMessage(scope: Scope, body: MessageBody): Pick<MessageDeclaration, "members" | "reserved"> {
  const reservations = body.members.filter((node) => node.kind === "reserved");
  const numbering = new Numbering(scope.report, fieldNumbers, reservations);
  const context = { scope, numbering, jsonNames: new Map(), protoNames: new Map() };
  const members = body.members
    .filter((node) => node.kind !== "reserved")
    .map((node) => (node.kind === "oneof" ? checkOneof(context, node) : checkField(context, node)));
  return { members, reserved: numbering.reserved };
}

function checkOneof(context: MessageContext, node: OneofNode): Oneof {
  const { report } = context.scope;
  const { named } = readNamed(context.scope, node, "oneof");
  context.numbering.claimName(node.name);
  if (node.body.complete && node.body.members.length === 0) {
    report.error("empty-oneof", node.name, `the oneof \`${named.name}\` has no fields`);
  }
  const fields = node.body.members.map((field) => {
    if (field.optional) {
      const hint = `to allow none of them, write \`oneof ${named.name}? { … }\``;
      report.error("optional-oneof-field", field.optional, "a field of a oneof takes no `?`", { hint });
    }
    return checkField(context, { ...field, optional: undefined }, "oneof");
  });
  return { kind: "oneof", ...named, optional: node.optional !== undefined, fields };
}

function checkField(
  { scope, numbering, jsonNames, protoNames }: MessageContext,
  node: FieldNode,
  place?: "oneof",
): Field {
  const { report } = scope;
  const { named, annotations } = readNamed(scope, node, "field");
  const type = scope.type(node.type);
  checkMapKeys(report, node.type, type);
  const constraints = node.annotations.length > 0 ? readConstraints(scope, annotations, type) : {};

  const json = annotations.json?.argument ?? node.name;
  const earlier = jsonNames.get(json.value);
  if (numbering.claimName(node.name) && earlier) {
    report.duplicate(
      "duplicate-json-name",
      json,
      earlier,
      `two fields have the JSON name ${JSON.stringify(json.value)}`,
    );
  }
  if (json.value !== named.name) numbering.checkNotReserved(json);
  jsonNames.set(json.value, earlier ?? json);

  // Written out, since spreads are slow and an editor checks every field at every key.
  const field: Field = {
    kind: "field",
    name: named.name,
    span: named.span,
    doc: named.doc,
    deprecated: named.deprecated,
    number: numbering.claimNumber(node.name, node.number),
    jsonName: json.value,
    optional: node.optional !== undefined,
    type,
    constraints,
    default:
      annotations.default &&
      readDefault(scope, annotations.default, resolveType(type, constraints), node.optional ? "optional" : place),
  };
  return annotations.proto ? { ...field, ...readProtoName(scope, annotations, protoNames) } : field;
}

function readProtoName({ report }: Scope, { proto }: Annotations, taken: Map<string, Token>): { protoName?: string } {
  const name = proto?.argument;
  if (name === undefined) return {};
  const earlier = taken.get(name.value);
  if (earlier) {
    report.duplicate("duplicate-proto-name", name, earlier, `two members have the protobuf name ${name.text}`);
  } else if (!/^[A-Za-z_]\w*$/.test(name.value)) {
    const hint = "use ASCII letters, digits and `_`, and start with no digit";
    report.error("proto-name", name, `${name.text} cannot be a name in protobuf`, { hint });
  }
  taken.set(name.value, earlier ?? name);
  return { protoName: name.value };
}

const noDefault = {
  optional: ["an optional field", "remove the `?`, since a field with a default may be left out already"],
  oneof: ["a field of a oneof", "remove it, or move the field out of the oneof"],
  message: ["a message", "give its fields defaults, or mark this one with `?`"],
  union: ["a union", "mark the field with `?`"],
} as const;

function readDefault(scope: Scope, node: Applied, value: Resolved, place?: "optional" | "oneof"): Literal | undefined {
  const argument = node.arguments[0];
  if (argument === undefined) return undefined;
  // Even a misplaced default is a use of the enum's member, which a rename must find.
  const literal = readLiteral(scope, argument, value);
  const { kind } = (argument.first.text === "null" ? value : nonNull(value)).type;
  const obstacle = place ?? (kind === "message" || kind === "union" ? kind : undefined);
  if (obstacle !== undefined) {
    const [what, hint] = noDefault[obstacle];
    scope.report.error("misplaced-default", rangeOf(node), `${what} takes no default`, { hint });
    return undefined;
  }
  if (typeof literal !== "string") return literal;
  const hint =
    memberHint(scope, argument, value) ??
    "a default is written as in JSON, and must suit the field's type and constraints; change it or them";
  scope.report.error("bad-default", rangeOf(argument), `this default ${literal}`, { hint });
  return undefined;
}
