import type { EnumDeclaration, EnumMember, Field, MessageDeclaration, Oneof } from "../model/model.js";
import { resolveType } from "../model/types.js";
import type { Token } from "../syntax/lexer.js";
import type { EnumNode, FieldNode, MessageBody, OneofNode } from "../syntax/tree.js";
import { readNamed } from "./annotations.js";
import { checkMapKeys, readConstraints } from "./constraints.js";
import { enumNumbers, fieldNumbers, Numbering } from "./numbering.js";
import { rangeOf, type Scope } from "./scope.js";

export function checkEnum(scope: Scope, { name, body }: EnumNode): Pick<EnumDeclaration, "members" | "reserved"> {
  const { report } = scope;
  const reservations = body.members.filter((node) => node.kind === "reserved");
  const numbering = new Numbering(report, enumNumbers, reservations);
  const members: EnumMember[] = [];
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
    members.push({ ...named, number: numbering.claimNumber(node.name, node.number), fallback: fallback !== undefined });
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
}

export function checkMessage(scope: Scope, body: MessageBody): Pick<MessageDeclaration, "members" | "reserved"> {
  const reservations = body.members.filter((node) => node.kind === "reserved");
  const numbering = new Numbering(scope.report, fieldNumbers, reservations);
  const context = { scope, numbering, jsonNames: new Map() };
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
    return checkField(context, { ...field, optional: undefined });
  });
  return { kind: "oneof", ...named, optional: node.optional !== undefined, fields };
}

function checkField({ scope, numbering, jsonNames }: MessageContext, node: FieldNode): Field {
  const { report } = scope;
  const { named, annotations } = readNamed(scope, node, "field");
  const type = scope.type(node.type);
  checkMapKeys(report, node.type, type);
  const { kind } = resolveType(type).type;
  if (node.optional && (kind === "list" || kind === "map")) {
    const message = `a ${kind} takes no \`?\`, since binary cannot tell an absent ${kind} from an empty one`;
    const hint = `remove the \`?\`; if absent must differ from empty, wrap the ${kind} in a message`;
    report.error("optional-collection", node.optional, message, { hint });
  }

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

  return {
    kind: "field",
    ...named,
    number: numbering.claimNumber(node.name, node.number),
    jsonName: json.value,
    optional: node.optional !== undefined,
    type,
    constraints: readConstraints(scope, annotations, type),
  };
}
