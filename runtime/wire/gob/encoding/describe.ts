// Finds the Go type that is like a schema's, from the forms that generated code has for JSON.
import type { Codec, Form, Member } from "../../../codec/codec.js";
import * as forms from "../../../codec/forms.js";
import { jsonForm } from "../../../codec/json-form.js";
import { bytesForm, stringForm } from "../../../codec/raw.js";
import { timestampForm } from "../../../codec/timestamp-form.js";
import type { Method } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { BOOL, BYTES, type Field, FLOAT, type GobType, INT, NOTHING, STRING, TIME, UINT } from "./types.js";

const SCALARS = new Map<Form, GobType>([
  [forms.boolForm, BOOL],
  [forms.intForm, INT],
  [forms.int32Form, INT],
  [forms.int64Form, INT],
  [forms.uint32Form, UINT],
  [forms.uint64Form, UINT],
  [forms.float32Form, FLOAT],
  [forms.float64Form, FLOAT],
  [stringForm, STRING],
  [bytesForm, BYTES],
  [timestampForm, TIME],
]);

/** Go passes over any other field without a word. */
const EXPORTED_NAME = /^\p{Lu}[\p{L}\p{Nd}_]*$/u;

const known = new WeakMap<Form, GobType>();

/** Throws `Unsupported`, with the field's path, unless gob can carry both the request and the response. */
export function checkCarried({ name, request, response }: Method): void {
  gobTypeOf(request, `the request of ${name}`);
  gobTypeOf(response, `the response of ${name}`);
}

export function gobTypeOf(codec: Codec | undefined, whole = "the value"): GobType {
  if (codec === undefined) return NOTHING;
  let type = known.get(codec);
  if (type === undefined) {
    const description = new Description(whole);
    type = description.typeOf(codec, "");
    // Only now is it certain that nothing which they lead to is refused.
    for (const [form, found] of description.found) known.set(form, found);
    known.set(codec, type);
  }
  return type;
}

class Description {
  readonly found = new Map<Form, GobType>();
  readonly #whole: string;

  constructor(whole: string) {
    this.#whole = whole;
  }

  typeOf(form: Partial<Codec> & Form, path: string): GobType {
    const type = SCALARS.get(form) ?? known.get(form) ?? this.found.get(form);
    if (type !== undefined) return type;
    if (form === jsonForm) this.#refuse(path, "it is json");
    if (form.isUnion) this.#refuse(path, "it is a union");
    if (form.keepsNull) this.#refuse(path, "only a field can be null");
    if (form.raw !== undefined) return form.raw === "string" ? STRING : BYTES;
    if (form.form !== undefined) return this.typeOf(form.form, path);
    if (form.item !== undefined) {
      const item = this.typeOf(form.item, `${path}[]`);
      return form.key === undefined ? { kind: "slice", item } : { kind: "map", key: this.typeOf(form.key, path), item };
    }
    if ("nameOf" in form) {
      const members = form as forms.EnumForm<string>;
      return { ...(members.toJson === members.numberOf ? INT : STRING), members };
    }
    const inside = form.describe?.() ?? this.#refuse(path, "its code uses another copy of petrel-rpc");
    return "toJson" in inside ? this.typeOf(inside, path) : this.#structOf(form, inside, path);
  }

  #structOf(form: Form, members: readonly Member[], path: string): GobType {
    const fields: Field[] = [];
    const type: GobType = { kind: "struct", name: "", fields };
    this.found.set(form, type);
    const flat = members.flatMap((member) =>
      "cases" in member ? member.cases.map(([, form, jsonName]) => ({ form, jsonName, optional: true })) : member,
    );
    for (const { form, jsonName, optional } of flat) {
      const place = path === "" ? jsonName : `${path}.${jsonName}`;
      const name = jsonName.replace(/^./u, (first) => first.toUpperCase());
      if (!EXPORTED_NAME.test(name)) this.#refuse(place, "no field of a Go struct can have that name; give it @json");
      if (fields.some((other) => other.name === name)) this.#refuse(place, `another field is ${name} in Go too`);
      fields.push({ name, jsonName, ...this.#contentOf(form, optional, place) });
    }
    return type;
  }

  #contentOf(whole: Form, isOptional: boolean, path: string): Pick<Field, "type" | "absent"> {
    const { fallback } = whole;
    let form = whole;
    while (form.form !== undefined && !form.keepsNull) form = form.form;
    if (!form.keepsNull || form === jsonForm) {
      return { type: this.typeOf(form, path), absent: isOptional || fallback !== undefined ? "unset" : "zero" };
    }
    if (isOptional || (fallback ?? null) !== null) this.#refuse(path, "null and absent are both nil in Go");
    return { type: this.typeOf(form.form as Form, path), absent: "null" };
  }

  #refuse(path: string, why: string): never {
    const place = path === "" ? this.#whole : `${path} in ${this.#whole}`;
    throw new RpcError(Status.Unsupported, `gob cannot carry ${place}: ${why}`);
  }
}
