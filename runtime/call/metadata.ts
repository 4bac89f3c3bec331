import { invalid } from "../errors/rpc-error.js";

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
