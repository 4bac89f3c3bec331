import type { Budget, ValueLimits } from "./check.js";
import type { ProtoType } from "./proto-shape.js";
import type { Read } from "./reader.js";
import type { Write } from "./writer.js";

export type { Read, ValueLimits, Write };

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

/** A type's JSON form, checked in both directions. `depth` is the value's level of nesting, from 1. */
export interface Form<Value = unknown> {
  /** Set when `null` is one of the type's values, and so does not mean absent. */
  readonly keepsNull?: boolean;
  /** The form that this one adds to, or that of a list's items or a map's values. gob reads types from these. */
  readonly form?: Form;
  readonly item?: Form;
  readonly key?: Form;
  /** The default, in JSON. */
  readonly fallback?: JsonValue;
  /** Gives a message's members, or the form that a codec wraps. */
  readonly describe?: () => Form | readonly Member[];
  toJson(value: unknown, budget: Budget, depth: number): JsonValue;
  fromJson(json: unknown, budget: Budget, depth: number): Value;
}

export type Members = Record<string, unknown>;

/** Carries one member of a message from one object to the other. */
export type Member = {
  toJson(message: Members, json: Members, budget: Budget, depth: number): void;
  fromJson(json: Members, message: Members, budget: Budget, depth: number): void;
} & (
  | { readonly jsonName: string; readonly form: Form; readonly optional: boolean }
  | { readonly cases: readonly Case[] }
);

export type Case = readonly [name: string, form: Form, jsonName: string];

/** How one request, response, stream item or status's details crosses a wire, checked in both directions. */
export interface Codec<Value = unknown> extends Form<Value> {
  /** Set when the whole type is `string` or `bytes`, which Petrel wires carry as they are. */
  readonly raw?: "string" | "bytes";
  /** For a message, its JSON names in the order of their field numbers. */
  readonly positions?: readonly string[];
  readonly isUnion?: true;
  readonly write: Write;
  readonly read: Read<Value>;
}

/** Values as Petrel payloads. No codec means no value. Each method throws `Invalid` with the path. */
export interface Encoding {
  /** The bytes may share a buffer with other payloads, but are never written to again. */
  encode(codec: Codec | undefined, value: unknown, limits: ValueLimits): Uint8Array;
  /** The caller never changes `payload` afterwards, so a value that is most of its buffer may be a view of it. */
  decode(codec: Codec | undefined, payload: Uint8Array, limits: ValueLimits): unknown;
}

/** The OpenRPC description of a service or type. It is text, which costs next to nothing until it is asked for. */
export interface Description {
  readonly name: string;
  /** Each `$ref` in it is an index into `uses`, and so is the `$fieldsOf` that stands for a list of params. */
  readonly json: string;
  readonly uses?: () => readonly Description[];
}

/** Standard JSON Schema: a type's JSON form as it is read, and with its defaults filled in. */
export interface JsonSchemaConverter {
  readonly input: (options: { readonly target: string }) => Record<string, unknown>;
  readonly output: (options: { readonly target: string }) => Record<string, unknown>;
}

/** What generated code exports under a message's name. Each method checks the value, and throws `Invalid`. */
export interface MessageType<Value> {
  /** In protobuf's encoding. In Node, results may share a buffer as small `Buffer`s do: `slice()` gives one its own. */
  encode(value: Value): Uint8Array<ArrayBuffer>;
  decode(bytes: Uint8Array): Value;
  toJson(value: Value): JsonValue;
  fromJson(json: unknown): Value;
  /** For `petrel-rpc/protojson`. */
  readonly "~proto"?: ProtoType | undefined;
  /** The Standard Schema validator of the value in memory. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (
      value: unknown,
    ) =>
      | { readonly value: Value; readonly issues?: undefined }
      | { readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[] };
    readonly jsonSchema: JsonSchemaConverter;
    /** Only carries the types. */
    readonly types?: { readonly input: Value; readonly output: Value } | undefined;
  };
}

/** A `MessageType` that reaches a default, and so takes an `Input` with less in it than the `Value` that it gives. */
export interface MessageTypeWithInput<Value, Input> extends Pick<MessageType<Value>, "decode" | "fromJson" | "~proto"> {
  encode(value: Input): Uint8Array<ArrayBuffer>;
  toJson(value: Input): JsonValue;
  readonly "~standard": Omit<MessageType<Value>["~standard"], "types"> & {
    /** Only carries the types. */
    readonly types?: { readonly input: Input; readonly output: Value } | undefined;
  };
}
