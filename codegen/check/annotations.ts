import {
  type AnnotationName,
  type AnnotationTarget,
  type BuiltInAnnotation,
  builtInAnnotations,
  constraintTargets,
  declaredTargets,
  isAnnotationName,
} from "../model/annotations.js";
import { formats } from "../model/formats.js";
import type { AnnotationDeclaration, Named } from "../model/model.js";
import type { Token } from "../syntax/lexer.js";
import type { AnnotationNode, NamedNode, ValueNode } from "../syntax/tree.js";
import { rangeOf, type Scope } from "./scope.js";

const foreignAnnotations = new Map([
  ["optional", "mark the field with `?`: `name?: string`"],
  ["required", "a field is required unless marked `?`"],
  ["nullable", "add `| null` to the type"],
  ["discriminator", "write `@tag`"],
  ...["minLength", "minItems", "minimum"].map((name) => [name, "write `@min`"] as const),
  ...["maxLength", "maxItems", "maximum"].map((name) => [name, "write `@max`"] as const),
  ...Object.keys(formats).map((name) => [name, `write \`@format("${name}")\``] as const),
  ["regex", "write `@pattern`"],
]);

/** The kinds of value that each kind of argument takes, as a pattern, and the same in words. */
const argumentRules: Readonly<Record<BuiltInAnnotation["argument"], readonly [kinds: RegExp, words: string]>> = {
  none: [/^$/, "no argument"],
  number: [/^number$/, "a number"],
  string: [/^string$/, "a string"],
  "optional string": [/^(?:string)?$/, "a string"],
  strings: [/^string(?: string)*$/, "one string or more"],
  value: [/^\w+$/, "one value"],
};

/** A built-in annotation that is in its place, and has the right kinds of argument. */
export interface Applied extends AnnotationNode {
  /** The first token of the first argument. */
  readonly argument: Token | undefined;
}

export type Annotations = { -readonly [Name in AnnotationName]?: Applied };

export interface Annotated {
  readonly named: Named;
  readonly annotations: Annotations;
  /** The schema's own annotations, whose values are still to be checked. */
  readonly declared: ReadonlyMap<AnnotationDeclaration, AnnotationNode>;
}

const noneDeclared: Annotated["declared"] = new Map();

/** Reads what every declaration and member has. */
export function readNamed(scope: Scope, node: NamedNode, target: AnnotationTarget): Annotated {
  const named = { name: node.name.value, span: scope.report.span(node.name), doc: node.doc, deprecated: undefined };
  const annotations: Annotations = {};
  if (node.annotations.length === 0) return { named, annotations, declared: noneDeclared };
  const declared = new Map<AnnotationDeclaration, AnnotationNode>();
  for (const annotation of node.annotations) {
    const name = annotation.name.text;
    if (annotation.name.faulty || annotation.arguments.some(isFaulty)) continue;
    // A schema's own annotation shadows a built-in only where it could stand itself.
    const mayBeOwn =
      !isAnnotationName(name) || (builtInAnnotations[name].canBeShadowed && declaredTargets.includes(target));
    const own = mayBeOwn ? scope.annotation(annotation.name) : undefined;
    if (typeof own === "object") addDeclared(scope, annotation, own, target, declared);
    else if (isAnnotationName(name)) addBuiltIn(scope, annotation, name, target, annotations);
    else if (own === undefined) reportUnknown(scope, annotation, target);
  }
  const deprecated = annotations.deprecated && (annotations.deprecated.argument?.value ?? "");
  return { named: deprecated === undefined ? named : { ...named, deprecated }, annotations, declared };
}

function isFaulty({ first, items }: ValueNode): boolean {
  return first.faulty || items.some(isFaulty);
}

function reportUnknown(scope: Scope, node: AnnotationNode, target: AnnotationTarget): void {
  const name = node.name.text;
  const takesOwn = declaredTargets.includes(target);
  const fitting = [
    ...Object.entries(builtInAnnotations).flatMap(([key, { targets }]) => (targets.includes(target) ? key : [])),
    ...[...(takesOwn ? scope.names() : [])].flatMap(([key, { kind }]) => (kind === "annotation" ? key : [])),
  ].map((key) => `@${key}`);
  const elsewhere = takesOwn && !scope.mayName(name) ? scope.run.declaredIn.get(name) : undefined;
  const hint =
    (elsewhere && `it is declared in ${elsewhere}; import it from there`) ??
    foreignAnnotations.get(name) ??
    scope.run.suggester.hint(`@${name}`, fitting) ??
    `use ${fitting.join(", ")}${takesOwn ? `, or declare it: \`annotation ${name}${typeFor(node.arguments[0])}\`` : ""}`;
  scope.report.error("unknown-annotation", rangeOf(node), `unknown annotation \`@${name}\``, { hint });
}

/** What follows the name in the declaration of an annotation that takes this value. */
function typeFor(value: ValueNode | undefined): string {
  if (value === undefined) return "";
  if (value.kind === "list") return `${typeFor(value.items[0]) || ": string"}[]`;
  if (value.kind === "number") return Number.isInteger(Number(value.first.text)) ? ": int" : ": float64";
  return /^(?:true|false)$/.test(value.first.text) ? ": bool" : ": string";
}

function addDeclared(
  scope: Scope,
  node: AnnotationNode,
  declaration: AnnotationDeclaration,
  target: AnnotationTarget,
  declared: Map<AnnotationDeclaration, AnnotationNode>,
): void {
  const earlier = declared.get(declaration);
  if (!declaredTargets.includes(target)) reportMisplaced(scope, node, target, belongsOn(declaredTargets));
  else if (earlier) reportRepeated(scope, node, earlier);
  else declared.set(declaration, node);
}

function addBuiltIn(
  scope: Scope,
  node: AnnotationNode,
  name: AnnotationName,
  target: AnnotationTarget,
  annotations: Annotations,
): void {
  const { targets, argument, takesText, example } = builtInAnnotations[name];
  const [kinds, words] = argumentRules[argument];
  const hasText = takesText && node.arguments.length === 2 && node.arguments[1]?.kind === "string";
  const given = node.arguments.slice(0, hasText ? 1 : undefined).map(({ kind }) => kind);
  const earlier = annotations[name];
  if (!targets.includes(target)) {
    const carriesType = targets === constraintTargets && (target === "method" || target === "status");
    const hint = carriesType ? `put it on a type, and use that here: \`type Name = … ${example}\`` : belongsOn(targets);
    reportMisplaced(scope, node, target, hint);
  } else if (!kinds.test(given.join(" "))) {
    const [only] = node.arguments;
    const lacksQuotes = given.join() === "word" && kinds.test("string");
    const hint = lacksQuotes ? `write \`"${only?.first.text}"\`` : `for example \`${example}\``;
    const more = takesText && given.length > 1 ? ", and then the text of its issue" : "";
    scope.report.error("annotation-argument", rangeOf(node), `\`@${name}\` takes ${words}${more}`, { hint });
  } else if (earlier && argument === "strings") {
    annotations[name] = { ...earlier, arguments: [...earlier.arguments, ...node.arguments] };
  } else if (earlier) {
    reportRepeated(scope, node, earlier);
  } else {
    annotations[name] = { argument: node.arguments[0]?.first, ...node };
  }
}

function reportMisplaced({ report }: Scope, node: AnnotationNode, target: AnnotationTarget, hint: string): void {
  const message = `\`@${node.name.text}\` does not apply to ${withArticle(target)}`;
  report.error("misplaced-annotation", rangeOf(node), message, { hint });
}

function reportRepeated({ report }: Scope, node: AnnotationNode, earlier: AnnotationNode): void {
  report.duplicate("duplicate-annotation", rangeOf(node), rangeOf(earlier), `\`@${node.name.text}\` is given twice`);
}

function belongsOn(targets: readonly AnnotationTarget[]): string {
  return `it belongs on ${targets.map(withArticle).join(" or ")}`;
}

function withArticle(target: AnnotationTarget): string {
  return `${/^[ae]/.test(target) ? "an" : "a"} ${target}`;
}
