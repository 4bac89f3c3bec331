import { invalid } from "../errors/rpc-error.js";
import { decodeBinary, encodeForUser } from "./binary.js";
import {
  asObject,
  Budget,
  chosen,
  defaultValueLimits,
  fail,
  gather,
  isBytes,
  setEntry,
  Violation,
  within,
} from "./check.js";
import type {
  Case,
  Codec,
  Description,
  Form,
  JsonValue,
  Member,
  Members,
  MessageType,
  MessageTypeWithInput,
  Read,
  Write,
} from "./codec.js";
import { type Convert, checkedForm } from "./forms.js";
import { fromJsonValue, toJsonValue } from "./json.js";
import { jsonSchemaConverter } from "./json-schema.js";
import type { ProtoType } from "./proto-shape.js";
import { Reader } from "./reader.js";

/** Asking `hasOwn` of every name would double the time that a message takes. */
function ownMember(json: Members, name: string): unknown {
  const inheritsNone =
    Object.getPrototypeOf(json) === Object.prototype && (Object.prototype as Members)[name] === undefined;
  return inheritsNone || Object.hasOwn(json, name) ? json[name] : undefined;
}

export function isAbsent(value: unknown, form: Form): boolean {
  return value === undefined || (value === null && !form.keepsNull);
}

function convertAt(step: string, convert: Convert<unknown>, input: unknown, budget: Budget, depth: number): unknown {
  try {
    return convert(input, budget, depth);
  } catch (error) {
    throw within(error, step);
  }
}

export function field(name: string, form: Form, jsonName: string = name, optional = false): Member {
  return {
    form,
    jsonName,
    optional,
    toJson(message, json, budget, depth) {
      const value = message[name];
      if (optional && isAbsent(value, form)) return;
      setEntry(json, jsonName, convertAt(name, form.toJson, value, budget, depth));
    },
    fromJson(json, message, budget, depth) {
      const value = ownMember(json, jsonName);
      if (optional && isAbsent(value, form)) return;
      message[name] = convertAt(jsonName, form.fromJson, value, budget, depth);
    },
  };
}

export function optionalField(name: string, form: Form, jsonName?: string): Member {
  return field(name, form, jsonName, true);
}

export function oneof(name: string, optional: boolean, cases: readonly Case[]): Member {
  const names = cases.map((entry) => entry[0]);
  const listed = cases.map((entry) => JSON.stringify(entry[2])).join(", ");
  return {
    cases,
    toJson(message, json, budget, depth) {
      try {
        const choice = chosen(budget, message[name], optional, names);
        for (const [caseName, form, jsonName] of cases) {
          if (caseName !== choice?.case) continue;
          setEntry(json, jsonName, convertAt("value", form.toJson, choice.value, budget, depth));
        }
      } catch (error) {
        throw within(error, name);
      }
    },
    fromJson(json, message, budget, depth) {
      const present = cases.filter(([, form, jsonName]) => !isAbsent(ownMember(json, jsonName), form));
      const [only] = present;
      if (present.length > 1) fail(`must have only one of ${listed}`);
      if (only === undefined) return optional ? undefined : fail(`must have one of ${listed}`);
      const [caseName, form, jsonName] = only;
      budget.charge(0, 1);
      message[name] = { case: caseName, value: convertAt(jsonName, form.fromJson, json[jsonName], budget, depth) };
    },
  };
}

/** `describe` runs at first use, so that messages can refer to each other in any order. */
export function messageCodec<Value>(
  positions: readonly string[],
  describe: () => readonly Member[],
  write: Write,
  read: Read<Value>,
): Codec<Value> {
  let members: readonly Member[] | undefined;
  const convert =
    <Output>(direction: "toJson" | "fromJson"): Convert<Output> =>
    (input, budget, depth) => {
      const from = asObject(input) as Members;
      const to = {};
      budget.charge(depth, 1);
      members ??= describe();
      let violation: Violation | undefined;
      for (const member of members) {
        try {
          member[direction](from, to, budget, depth + 1);
        } catch (error) {
          violation = gather(violation, error, budget);
        }
      }
      if (violation) throw violation;
      return to as Output;
    };
  return { positions, describe, toJson: convert("toJson"), fromJson: convert("fromJson"), write, read };
}

/** For a payload that is not a message. */
export function wrappedCodec<Value>(describe: () => Form<Value>, write: Write, read: Read<Value>): Codec<Value> {
  let form: Form<Value> | undefined;
  const described = (): Form<Value> => {
    form ??= describe();
    return form;
  };
  return {
    describe,
    toJson: (value, budget, depth) => described().toJson(value, budget, depth),
    fromJson: (json, budget, depth) => described().fromJson(json, budget, depth),
    write,
    read,
  };
}

/** For a raw payload whose type has constraints. */
export function checkedCodec<Value>(codec: Codec<Value>, rule: (value: Value) => Value): Codec<Value> {
  return {
    ...codec,
    ...checkedForm(codec, rule),
    write(writer, value, depth) {
      codec.write(writer, value, depth);
      rule(value as Value);
    },
    read: (reader, depth) => rule(codec.read(reader, depth)),
  };
}

/** There and back, so that the result has its defaults, no unknown field and no missing list. */
export function normalized<Value>(form: Form<Value>, value: unknown): Value {
  return form.fromJson(form.toJson(value, new Budget(defaultValueLimits), 1), new Budget(defaultValueLimits), 1);
}

export function messageType<Value>(codec: Codec<Value>): MessageType<Value> {
  return describedType(codec, undefined);
}

/** Its `Input` is the type that senders give. */
export function describedType<Value, Input = Value>(
  codec: Codec<Value>,
  description: Description | undefined,
  proto?: ProtoType,
): MessageTypeWithInput<Value, Input> {
  const limits = defaultValueLimits;
  const validate: MessageType<Value>["~standard"]["validate"] = (value) => {
    try {
      return { value: normalized(codec, value) };
    } catch (error) {
      if (error instanceof Violation) return { issues: error.all.map(({ message, path }) => ({ message, path })) };
      throw error;
    }
  };
  return {
    encode: (value) => encodeForUser(codec, value, limits),
    decode(bytes) {
      if (!isBytes(bytes)) throw invalid("", "must be a Uint8Array");
      // The caller may reuse its buffer, so nothing is a view of it.
      return decodeBinary(codec, new Reader(bytes, limits, false));
    },
    toJson: (value): JsonValue => toJsonValue(codec, value, limits),
    fromJson: (json) => fromJsonValue(codec, json, limits),
    "~proto": proto,
    "~standard": { version: 1, vendor: "petrel-rpc", validate, jsonSchema: jsonSchemaConverter(description) },
  };
}
