import { invalid } from "../errors/rpc-error.js";

export type Metadata = Readonly<Record<string, string>>;

/** A wire with no place for these drops them in silence, so that turning tracing on breaks no call. */
export const TRACE_KEYS: readonly string[] = ["traceparent", "tracestate", "baggage"];

export function hasOwnMetadata(metadata: Metadata | undefined): boolean {
  return metadata !== undefined && Object.keys(metadata).some((key) => !TRACE_KEYS.includes(key));
}

/** Checks metadata and copies it. The copy has no prototype, so any key is only a key. */
export function copyMetadata(metadata: unknown = {}): Record<string, string> {
  // A Map or Headers would otherwise pass as empty.
  if (typeof metadata !== "object" || metadata === null || Symbol.iterator in metadata) {
    throw invalid("metadata", "must be a plain object of strings");
  }
  const copy: Record<string, string> = Object.create(null);
  for (const [key, value] of Object.entries(metadata)) {
    if (typeof value !== "string") throw invalid(`metadata.${key}`, "must be a string");
    copy[key] = value;
  }
  return copy;
}
