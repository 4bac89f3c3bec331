import type { Call } from "../model/call.js";
import type { Method } from "../model/method.js";
import type { ClientCall } from "./interceptors.js";

/** What generated code exports under the name of an `annotation`. */
export interface Annotation<Value> {
  /** The value on the call's method, or else on its service. A flag's is `true`. */
  of(call: Call | ClientCall): Value | undefined;
}

/** The key is text, so that it also holds where a bundler has loaded generated code twice. */
export function annotation<Value>(key: string): Annotation<Value> {
  return { of: (call) => (call as { method?: Method }).method?.annotations?.[key] as Value | undefined };
}
