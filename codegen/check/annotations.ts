import type { Named } from "../model/model.js";
import type { AnnotationNode, NamedNode } from "../syntax/tree.js";
import { rangeOf, type Scope } from "./scope.js";

type Target = (typeof everything)[number];

const everything = ["type", "enum", "enum member", "message", "field", "oneof", "status", "service", "method"] as const;
const values: readonly Target[] = ["field", "type"];

interface Rule {
  readonly targets: readonly Target[];
  readonly argument: "number" | "string" | "none" | "optional";
  readonly example: string;
}

const rules = {
  min: { targets: values, argument: "number", example: "@min(1)" },
  max: { targets: values, argument: "number", example: "@max(100)" },
  pattern: { targets: values, argument: "string", example: '@pattern("^[a-z]+$")' },
  format: { targets: values, argument: "string", example: '@format("uuid")' },
  nonFinite: { targets: values, argument: "none", example: "@nonFinite" },
  json: { targets: ["field"], argument: "string", example: '@json("created_at")' },
  fallback: { targets: ["enum member"], argument: "none", example: "@fallback" },
  name: { targets: ["service", "method"], argument: "string", example: '@name("shop.v1")' },
  idempotent: { targets: ["method"], argument: "none", example: "@idempotent" },
  deprecated: { targets: everything, argument: "optional", example: '@deprecated("Use comments")' },
} satisfies Record<string, Rule>;

const foreignAnnotations = new Map([
  ["default", "there are no default values; mark the field `?` and apply the default in your code"],
  ["optional", "mark the field with `?`: `name?: string`"],
  ["required", "a field is required unless marked `?`"],
  ...["minLength", "minItems", "minimum"].map((name) => [name, "write `@min`"] as const),
  ...["maxLength", "maxItems", "maximum"].map((name) => [name, "write `@max`"] as const),
  ...["uuid", "email", "uri", "date"].map((name) => [name, `write \`@format("${name}")\``] as const),
  ["regex", "write `@pattern`"],
]);

/** The annotations of one node that are known, in their place and given the right kind of argument. */
export type Annotations = { -readonly [Name in keyof typeof rules]?: AnnotationNode };

function isKnown(name: string): name is keyof typeof rules {
  return Object.hasOwn(rules, name);
}

/** Reads what every declaration and member has. */
export function readNamed(scope: Scope, node: NamedNode, target: Target): { named: Named; annotations: Annotations } {
  const annotations: Annotations = {};
  for (const annotation of node.annotations) addAnnotation(scope, annotation, target, annotations);
  const deprecated = annotations.deprecated && (annotations.deprecated.argument?.value ?? "");
  return {
    named: { name: node.name.text, span: scope.report.span(node.name), doc: node.doc, deprecated },
    annotations,
  };
}

function addAnnotation({ report, run }: Scope, node: AnnotationNode, target: Target, annotations: Annotations): void {
  const [name, at] = [node.name.text, rangeOf(node)];
  if (node.name.faulty || node.argument?.faulty) return;
  if (!isKnown(name)) {
    const fitting = Object.entries<Rule>(rules).flatMap(([key, { targets }]) =>
      targets.includes(target) ? `@${key}` : [],
    );
    const hint = foreignAnnotations.get(name) ?? run.suggester.hint(`@${name}`, fitting) ?? `use ${fitting.join(", ")}`;
    report.error("unknown-annotation", at, `unknown annotation \`@${name}\``, { hint });
    return;
  }
  const { targets, argument, example }: Rule = rules[name];
  const given = node.argument?.kind ?? "none";
  const earlier = annotations[name];
  if (!targets.includes(target)) {
    const carriesType = targets === values && (target === "method" || target === "status");
    const hint = carriesType
      ? `put it on a type, and use that here: \`type Name = … ${example}\``
      : `it belongs on ${targets.map(withArticle).join(" or ")}`;
    report.error("misplaced-annotation", at, `\`@${name}\` does not apply to ${withArticle(target)}`, { hint });
  } else if (argument === "optional" ? given === "number" : given !== argument) {
    const wanted = { none: "no argument", number: "a number", string: "a string", optional: "a string" }[argument];
    report.error("annotation-argument", at, `\`@${name}\` takes ${wanted}`, { hint: `for example \`${example}\`` });
  } else if (earlier) {
    report.duplicate("duplicate-annotation", at, rangeOf(earlier), `\`@${name}\` is given twice`);
  } else {
    annotations[name] = node;
  }
}

function withArticle(target: Target): string {
  return `${target.startsWith("e") ? "an" : "a"} ${target}`;
}
