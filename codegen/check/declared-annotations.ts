// The annotations that a schema declares for itself.
import type { JsonValue } from "../../runtime/codec/codec.js";
import type { AnnotationDeclaration, AnnotationUse, Type } from "../model/model.js";
import { scalars } from "../model/scalars.js";
import { isConstrained, type Resolved, type ResolvedType, resolveType, spellType } from "../model/types.js";
import type { AnnotationNode, TypeNode, ValueNode } from "../syntax/tree.js";
import type { Annotated } from "./annotations.js";
import { memberHint, readLiteral } from "./literals.js";
import { errorType, rangeOf, type Scope } from "./scope.js";

/** Whether an annotation may hold a value of this type, or a list of them. */
export function fitsAnnotation(type: ResolvedType): boolean {
  if (type.kind === "enum") return true;
  return type.kind === "scalar" && ["string", "number", "boolean"].includes(scalars[type.name].typescript);
}

export function checkAnnotationType(scope: Scope, node: TypeNode): Type {
  const type = typeOf(scope, node);
  const whole = resolveType(type);
  const item = whole.type.kind === "list" && !isConstrained(whole) ? resolveType(whole.type.item).type : whole.type;
  if (item.kind === "error") return errorType;
  if (fitsAnnotation(item)) return type;
  scope.report.error("annotation-type", rangeOf(node), `an annotation cannot hold \`${spellType(type)}\``, {
    hint: "use `string`, `int`, `float64`, `bool`, an enum or a plain list of those, or no type for a flag",
  });
  return errorType;
}

/** No wire carries these values, so `number` need not say which kind it is. */
function typeOf(scope: Scope, node: TypeNode): Type {
  if (node.kind === "list") return { kind: "list", item: typeOf(scope, node.item) };
  const isNumber = node.kind === "name" && node.first.text === "number" && !scope.mayName("number");
  return isNumber ? { kind: "scalar", name: "float64" } : scope.type(node);
}

/** The values of a service's or a method's annotations, after those that it inherits and does not override. */
export function readUses(
  scope: Scope,
  { declared }: Annotated,
  inherited: readonly AnnotationUse[] = [],
): AnnotationUse[] {
  const own = [...declared].flatMap(([declaration, node]) => {
    const value = readValue(scope, declaration, node);
    return value === undefined ? [] : [{ declaration, value }];
  });
  return [...inherited.filter(({ declaration }) => !declared.has(declaration)), ...own];
}

function readValue(scope: Scope, declaration: AnnotationDeclaration, node: AnnotationNode): JsonValue | undefined {
  const label = `@${node.name.text}`;
  const refuse = (at: AnnotationNode | ValueNode, message: string, example: string, hint?: string): undefined => {
    const related = [{ message: "declared here", span: declaration.span }];
    scope.report.error("annotation-argument", rangeOf(at), message, {
      hint: hint ?? `for example \`${label}${example}\``,
      related,
    });
  };
  const [first, second] = node.arguments;
  if (declaration.type === undefined)
    return first ? refuse(node, `\`${label}\` is a flag, and takes no argument`, "") : true;

  const whole = resolveType(declaration.type);
  if (whole.type.kind === "error") return undefined;
  const isList = whole.type.kind === "list";
  const item = whole.type.kind === "list" ? resolveType(whole.type.item) : whole;
  const example = isList ? `([${exampleOf(item)}])` : `(${exampleOf(item)})`;
  if (first === undefined || (second && !isList)) {
    return refuse(node, `\`${label}\` takes one value of the type \`${spellType(declaration.type)}\``, example);
  }
  const given = isList && first.kind === "list" && !second ? first.items : node.arguments;
  const values = given.map((value) => {
    const literal = readLiteral(scope, value, item);
    if (typeof literal !== "string") return literal?.value as JsonValue | undefined;
    const message = `${isList ? "each item" : "the value"} of \`${label}\` ${literal}`;
    return refuse(value, message, example, memberHint(scope, value, item));
  });
  if (values.includes(undefined)) return undefined;
  return isList ? (values as JsonValue[]) : values[0];
}

function exampleOf({ type }: Resolved): string {
  if (type.kind === "enum") return JSON.stringify(type.declaration.members[0]?.name);
  const typescript = type.kind === "scalar" && scalars[type.name].typescript;
  return typescript === "number" ? "1" : typescript === "boolean" ? "true" : '"text"';
}
