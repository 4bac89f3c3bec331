import type { Hover } from "vscode-languageserver";
import { streamsRequests, streamsResponses } from "../../runtime/model/method.js";
import { clientName, declarationName, handlersName, methodName, propertyName } from "../emit/names.js";
import { rulesOf } from "../export/rules.js";
import { builtInAnnotations, isAnnotationName } from "../model/annotations.js";
import { statusBody } from "../model/declarations.js";
import type { Span } from "../model/finding.js";
import type { Constraints, Declaration, Field, Method, Oneof, Type } from "../model/model.js";
import { isScalarName, scalars } from "../model/scalars.js";
import { nameAt, type Place, spanIn } from "./nodes.js";
import { toRange } from "./positions.js";
import { importedAt, type SchemaSymbol, symbolAt } from "./symbols.js";

const mostMembers = 20;

export function hover(place: Place): Hover | undefined {
  const show = (span: Span, parts: readonly (string | undefined)[]): Hover => ({
    range: toRange(span),
    contents: { kind: "markdown", value: parts.filter(Boolean).join("\n\n") },
  });
  const found = symbolAt(place);
  if (found) return show(found.span, describe(found.symbol, place));
  const imported = importedAt(place);
  if (imported) return show(imported.span, [code(imported.target.source.displayPath)]);

  const token = nameAt(place.file, place.offset);
  if (token?.kind !== "word") return undefined;
  const [name, span] = [token.text, spanIn(place.file, token)];
  if (place.file.tree?.tokens[token.index - 1]?.text === "@") {
    return isAnnotationName(name)
      ? show(span, [fenced("rpc", builtInAnnotations[name].example), builtInAnnotations[name].doc])
      : undefined;
  }
  return isScalarName(name) ? show(span, [fenced("ts", scalars[name].typescript), scalars[name].doc]) : undefined;
}

/** A run of backticks that is longer than any in the text, which therefore stays text. */
function ticksFor(text: string, least: number): string {
  return "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

function code(text: string): string {
  const [ticks, pad] = [ticksFor(text, 1), /^`|`$|^$/.test(text) ? " " : ""];
  return ticks + pad + text.replace(/[\r\n]/g, (end) => JSON.stringify(end).slice(1, -1)) + pad + ticks;
}

function fenced(language: string, text: string): string {
  const ticks = ticksFor(text, 3);
  return `${ticks}${language}\n${text}\n${ticks}`;
}

function describe(symbol: SchemaSymbol, { file }: Place): (string | undefined)[] {
  const { item, owner } = symbol;
  const origin = owner.file === file.model ? [] : [`From ${code(owner.file.path)}`];
  const facts = [...factsOf(symbol), ...origin].map((fact) => `- ${fact}`).join("\n");
  const deprecation = item.deprecated === undefined ? undefined : `**Deprecated.** ${item.deprecated}`.trim();
  // The docs come last, so that a fence that they leave open takes in nothing else.
  return [fenced("ts", typescriptOf(symbol)), facts, deprecation, item.doc];
}

function constraintFacts(type: Type, constraints: Constraints): string[] {
  const rules = rulesOf(type, constraints).map((rule) =>
    rule.code === undefined ? rule.label : `${rule.label} ${code(rule.code)}`,
  );
  return rules.length > 0 ? [`Constraints: ${rules.join(", ")}`] : [];
}

function onWire(jsonName: string, number: number): string {
  return `On the wire: ${code(jsonName)} in JSON${Number.isNaN(number) ? "" : `, ${number} in binary`}`;
}

function factsOf({ kind, item, owner }: SchemaSymbol): string[] {
  switch (kind) {
    case "field":
      return [
        ...constraintFacts(item.type, item.constraints),
        ...(item.default ? [`Default: ${code(JSON.stringify(item.default.json))}`] : []),
        onWire(JSON.stringify(item.jsonName), item.number),
      ];
    case "enum member": {
      const isNumber = owner.kind === "enum" && owner.jsonNumber;
      const wire = onWire(isNumber ? String(item.number) : JSON.stringify(item.name), item.number);
      return item.fallback ? [wire, "Stands for any value that the reader does not know"] : [wire];
    }
    case "union member":
      return [onWire(JSON.stringify(item.name), item.number)];
    case "oneof":
      return [item.optional ? "At most one of its fields is set" : "Exactly one of its fields is set"];
    case "method":
      return methodFacts(item);
    case "declaration":
      if (item.kind === "alias") return constraintFacts(item.type, item.constraints);
      if (item.kind === "service") return [`On the wire: ${code(item.wireName)}`];
      if (item.kind !== "status" || Number.isNaN(item.number)) return [];
      return [
        `On the wire: ${item.number}${item.jsonRpcCode === item.number ? "" : `, ${item.jsonRpcCode} on JSON-RPC`}${item.grpcCode ? `, ${code(item.grpcCode)} on gRPC` : ""}`,
      ];
  }
}

function methodFacts({ wireName, aliases, throws, idempotent, annotations }: Method): string[] {
  const uses = annotations.map(({ declaration, value }) =>
    code(`@${declaration.name}${declaration.type ? `(${JSON.stringify(value)})` : ""}`),
  );
  return [
    `On the wire: ${[wireName, ...aliases].map(code).join(", also ")}`,
    throws.length > 0 && `Throws ${throws.map(({ name }) => code(name)).join(", ")}`,
    idempotent && "A client may repeat the call",
    uses.length > 0 && `Annotations: ${uses.join(", ")}`,
  ].filter((fact) => fact !== false);
}

/** As generated code has it, but with no regard to imports, and for a type with errors too. */
function typeText(type: Type): string {
  switch (type.kind) {
    case "scalar":
      return scalars[type.name].typescript;
    case "named":
      return declarationName(type.declaration);
    case "nullable":
      return `${typeText(type.type)} | null`;
    case "list":
      return type.item.kind === "nullable" ? `(${typeText(type.item)})[]` : `${typeText(type.item)}[]`;
    case "map":
      return `Record<string, ${typeText(type.value)}>`;
    case "error":
      return "unknown";
  }
}

function lines(members: readonly string[]): string {
  const more = members.length > mostMembers ? [`// and ${members.length - mostMembers} more`] : [];
  return [...members.slice(0, mostMembers), ...more].map((line) => `\n  ${line.replaceAll("\n", "\n  ")}`).join("");
}

function caseText({ name, type }: Field): string {
  return `{ case: ${JSON.stringify(name)}; value: ${typeText(type)} }`;
}

function propertyText(member: Field | Oneof): string {
  const head = `${propertyName(member)}${member.optional ? "?" : ""}:`;
  return member.kind === "field"
    ? `${head} ${typeText(member.type)}`
    : head + lines(member.fields.map((field) => `| ${caseText(field)}`));
}

function methodText(method: Method): string {
  const { kind, request, response } = method;
  const taken =
    request &&
    (streamsRequests(kind) ? `requests: AsyncIterable<${typeText(request)}>` : `request: ${typeText(request)}`);
  const given = `${streamsResponses(kind) ? "AsyncIterable" : "Promise"}<${response ? typeText(response) : "void"}>`;
  return `${methodName(method)}(${taken ?? ""}): ${given}`;
}

function variantText(tag: string, name: string, type: Type): string {
  return `{ ${/^[A-Za-z_]\w*$/.test(tag) ? tag : JSON.stringify(tag)}: ${JSON.stringify(name)} } & ${typeText(type)}`;
}

function typescriptOf({ kind, item, owner }: SchemaSymbol): string {
  if (kind === "declaration") return declarationText(item);
  if (kind === "enum member") return JSON.stringify(item.name);
  if (kind === "union member") return variantText(owner.kind === "union" ? owner.tag : "", item.name, item.type);
  if (kind === "method") return methodText(item);
  const members = (owner.kind === "message" ? owner : statusBody(owner))?.members ?? [];
  return kind === "field" && !members.includes(item) ? caseText(item) : propertyText(item);
}

function declarationText(declaration: Declaration): string {
  const name = declarationName(declaration);
  const block = (members: readonly string[]): string =>
    members.length > 0 ? `{${lines(members.map((one) => `${one};`))}\n}` : "{}";
  switch (declaration.kind) {
    case "alias":
      return `type ${name} = ${typeText(declaration.type)}${declaration.brand ? " // branded" : ""}`;
    case "enum":
      return `type ${name} =${lines(declaration.members.map((member) => `| ${JSON.stringify(member.name)}`))}`;
    case "union":
      return `type ${name} =${lines(declaration.members.map((member) => `| (${variantText(declaration.tag, member.name, member.type)})`))}`;
    case "message":
      return `interface ${name} ${block(declaration.members.map(propertyText))}`;
    case "status": {
      const body = statusBody(declaration);
      const details = body
        ? block(body.members.map(propertyText))
        : declaration.details && typeText(declaration.details);
      return `class ${name} extends RpcError ${block(details ? [`details: ${details}`] : [])}`;
    }
    case "service":
      return `// Served by ${handlersName(declaration)}\nclass ${clientName(declaration)} ${block(declaration.methods.map(methodText))}`;
    case "annotation":
      return `${name}.of(call): ${declaration.type ? typeText(declaration.type) : "true"} | undefined`;
  }
}
