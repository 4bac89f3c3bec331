// What the options that bear on a conversion mean.
import { InvalidProto } from "./invalid.js";
import { integerOf } from "./literals.js";
import type { ProtoElement } from "./model.js";
import type { Edition, NamedNode, Options } from "./tree.js";

const understood = /^(?:deprecated|json_name|idempotency_level|default|packed|allow_alias|features\b.*)$/;

/** The values of the options that are enums, each at its number. */
const enumOptions = {
  idempotency_level: ["IDEMPOTENCY_UNKNOWN", "NO_SIDE_EFFECTS", "IDEMPOTENT"],
  "features.field_presence": [undefined, "EXPLICIT", "IMPLICIT", "LEGACY_REQUIRED"],
  "features.repeated_field_encoding": [undefined, "PACKED", "EXPANDED"],
  "features.message_encoding": [undefined, "LENGTH_PREFIXED", "DELIMITED"],
  "features.default_symbol_visibility": [undefined, "EXPORT_ALL", "EXPORT_TOP_LEVEL", "LOCAL_ALL", "STRICT"],
} as const;

type EnumOption = keyof typeof enumOptions;
type ValueOf<Name extends EnumOption> = NonNullable<(typeof enumOptions)[Name][number]>;

export function elementOf({ name, span, options }: NamedNode): ProtoElement {
  const hasOtherOptions = [...options.keys()].some((option) => !understood.test(option));
  return { name, span, deprecated: boolOption(options, "deprecated") ?? false, hasOtherOptions };
}

export function boolOption(options: Options, name: string): boolean | undefined {
  const value = options.get(name);
  if (value === undefined) return undefined;
  if (value.kind === "word" && /^(?:true|false)$/i.test(value.text)) return value.text.toLowerCase() === "true";
  throw new InvalidProto(value.span, `\`${name}\` must be true or false`);
}

export function enumOption<Name extends EnumOption>(options: Options, name: Name): ValueOf<Name> | undefined {
  const value = options.get(name);
  if (value === undefined) return undefined;
  const known: readonly (ValueOf<Name> | undefined)[] = enumOptions[name];
  const text = "text" in value ? value.text : "";
  const found = value.kind === "number" ? known[Number(integerOf(text))] : known.find((choice) => choice === text);
  if (found !== undefined) return found;
  throw new InvalidProto(value.span, `\`${name}\` must be one of ${known.filter(Boolean).join(", ")}`);
}

export interface Features {
  readonly presence: ValueOf<"features.field_presence">;
  readonly listEncoding: ValueOf<"features.repeated_field_encoding">;
  readonly messageEncoding: ValueOf<"features.message_encoding">;
  readonly visibility: ValueOf<"features.default_symbol_visibility">;
}

const edition2023: Features = {
  presence: "EXPLICIT",
  listEncoding: "PACKED",
  messageEncoding: "LENGTH_PREFIXED",
  visibility: "EXPORT_ALL",
};

export const editionFeatures: Readonly<Record<Edition, Features>> = {
  proto2: { ...edition2023, listEncoding: "EXPANDED" },
  proto3: { ...edition2023, presence: "IMPLICIT" },
  2023: edition2023,
  2024: { ...edition2023, visibility: "EXPORT_TOP_LEVEL" },
  2026: { ...edition2023, visibility: "STRICT" },
};

/** The features of something with these options, inside something that has `outer`. */
export function inheritFeatures(outer: Features, options: Options): Features {
  return {
    presence: enumOption(options, "features.field_presence") ?? outer.presence,
    listEncoding: enumOption(options, "features.repeated_field_encoding") ?? outer.listEncoding,
    messageEncoding: enumOption(options, "features.message_encoding") ?? outer.messageEncoding,
    visibility: enumOption(options, "features.default_symbol_visibility") ?? outer.visibility,
  };
}
