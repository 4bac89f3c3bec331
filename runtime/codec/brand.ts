import { defaultValueLimits } from "./check.js";
import type { Form } from "./codec.js";
import { toJsonValue } from "./json.js";

/** Sets a string or a number apart from all others, for the compiler only. A brand of a brand has both names. */
export interface Brand<Name extends string> {
  readonly "~brand": Readonly<Record<Name, true>>;
}

/** Throws `Invalid` unless the value suits the form. */
export function branded<Branded>(form: Form, value: unknown): Branded {
  toJsonValue(form, value, defaultValueLimits);
  return value as Branded;
}
