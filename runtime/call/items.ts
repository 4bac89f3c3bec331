import { invalid } from "../errors/rpc-error.js";
import type { Items } from "../model/call.js";

export function checkItems(items: unknown): Items<unknown> {
  if (typeof items === "object" && items !== null && (Symbol.asyncIterator in items || Symbol.iterator in items)) {
    return items as Items<unknown>;
  }
  throw invalid("", "a stream must be an iterable or an async iterable");
}
