// The built-in annotations: where each fits, what it takes and what it means.

const everywhere = [
  "type",
  "enum",
  "enum member",
  "message",
  "field",
  "oneof",
  "union",
  "union member",
  "status",
  "service",
  "method",
  "annotation",
] as const;

export type AnnotationTarget = (typeof everywhere)[number];

/** Where a schema's own annotations fit. */
export const declaredTargets: readonly AnnotationTarget[] = ["service", "method"];
export const constraintTargets: readonly AnnotationTarget[] = ["field", "type"];

export interface BuiltInAnnotation {
  readonly targets: readonly AnnotationTarget[];
  /** A `value` is whatever suits the type. With `strings`, the annotation may also be repeated. */
  readonly argument: "none" | "number" | "string" | "optional string" | "strings" | "value";
  /** Whether the text of an issue may follow. */
  readonly takesText?: true;
  /** Whether an `annotation` may have this name. That holds for each one added since the first release. */
  readonly canBeShadowed?: true;
  readonly example: string;
  /** One line, for the editor. */
  readonly doc: string;
}

const table = {
  min: {
    targets: constraintTargets,
    argument: "number",
    takesText: true,
    example: "@min(1)",
    doc: "The least value of a number, or the least size of a string, bytes, a list or a map.",
  },
  max: {
    targets: constraintTargets,
    argument: "number",
    takesText: true,
    example: "@max(100)",
    doc: "The greatest value of a number, or the greatest size of a string, bytes, a list or a map.",
  },
  pattern: {
    targets: constraintTargets,
    argument: "string",
    takesText: true,
    example: '@pattern("^[a-z]+$")',
    doc: "A regular expression, with the `u` flag and no anchors of its own, that a string must match.",
  },
  format: {
    targets: constraintTargets,
    argument: "string",
    takesText: true,
    example: '@format("uuid")',
    doc: "A well-known syntax that a string must have.",
  },
  nonFinite: {
    targets: constraintTargets,
    argument: "none",
    example: "@nonFinite",
    doc: "Lets a float be NaN or infinite.",
  },
  json: { targets: ["field"], argument: "string", example: '@json("created_at")', doc: "The field's name in JSON." },
  proto: {
    targets: ["field", "enum member"],
    argument: "string",
    canBeShadowed: true,
    example: '@proto("line_1")',
    doc: "The name in protobuf and ProtoJSON, where the usual spelling will not do.",
  },
  default: {
    targets: ["field"],
    argument: "value",
    canBeShadowed: true,
    example: "@default(20)",
    doc: "A sender may leave the field out, and the receiver then gets this value.",
  },
  brand: {
    targets: ["type"],
    argument: "none",
    canBeShadowed: true,
    example: "@brand",
    doc: "Makes a string or number a distinct type in TypeScript, with a function that checks and brands a value.",
  },
  fallback: {
    targets: ["enum member"],
    argument: "none",
    example: "@fallback",
    doc: "Stands for any value that the reader does not know.",
  },
  jsonNumber: {
    targets: ["enum"],
    argument: "none",
    canBeShadowed: true,
    example: "@jsonNumber",
    doc: "JSON carries each member as its number.",
  },
  tag: {
    targets: ["union"],
    argument: "string",
    canBeShadowed: true,
    example: '@tag("kind")',
    doc: "The property that tells a union's members apart, in place of `type`.",
  },
  jsonRpc: {
    targets: ["status"],
    argument: "number",
    canBeShadowed: true,
    example: "@jsonRpc(-32002)",
    doc: "The status's error code on JSON-RPC, in place of its number.",
  },
  grpc: {
    targets: ["status"],
    argument: "string",
    canBeShadowed: true,
    example: '@grpc("NOT_FOUND")',
    doc: "The status's code on gRPC and Connect.",
  },
  name: {
    targets: ["service", "method"],
    argument: "string",
    example: '@name("shop.v1")',
    doc: "The name on the wire.",
  },
  alias: {
    targets: ["service", "method"],
    argument: "strings",
    canBeShadowed: true,
    example: '@alias("Shop.buy")',
    doc: "Further names on the wire that a server answers to, such as the one from before a rename.",
  },
  idempotent: {
    targets: ["method"],
    argument: "none",
    example: "@idempotent",
    doc: "Running the call twice does no harm, so a client may repeat it.",
  },
  bareParams: {
    targets: ["method"],
    argument: "none",
    canBeShadowed: true,
    example: "@bareParams",
    doc: "On JSON-RPC, a list, map or `json` request is `params` itself.",
  },
  deprecated: {
    targets: everywhere,
    argument: "optional string",
    example: '@deprecated("Use comments")',
    doc: "Marks it as deprecated in the editor and in the exports.",
  },
} satisfies Record<string, BuiltInAnnotation>;

export type AnnotationName = keyof typeof table;

export const builtInAnnotations: Readonly<Record<AnnotationName, BuiltInAnnotation>> = table;

export function isAnnotationName(name: string): name is AnnotationName {
  return Object.hasOwn(table, name);
}

/** What `@grpc` takes: each of gRPC's codes but `OK`, in the order of their numbers from 1. */
export const grpcCodes: readonly string[] = `CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND
  ALREADY_EXISTS PERMISSION_DENIED RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED INTERNAL
  UNAVAILABLE DATA_LOSS UNAUTHENTICATED`.split(/\s+/);
