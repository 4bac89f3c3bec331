import type { Declaration, Schema } from "../model/model.js";
import type { Versions } from "./comparison.js";

export interface Pairing<Item> {
  readonly kept: Versions<Item>[];
  readonly removed: Item[];
  readonly added: Item[];
}

/** Finds each item's other version. The keys are tried in order, each on the items that are still unpaired. */
export function pairUp<Item>(
  items: Versions<readonly Item[]>,
  keys: readonly ((item: Item) => string | number)[],
): Pairing<Item> {
  const kept: Versions<Item>[] = [];
  const removed = new Set(items.before);
  const added = new Set(items.after);
  for (const keyOf of keys) {
    const candidates = new Map([...added].reverse().map((item) => [keyOf(item), item]));
    for (const before of removed) {
      const after = candidates.get(keyOf(before));
      if (after === undefined || !added.delete(after)) continue;
      removed.delete(before);
      kept.push({ before, after });
    }
  }
  return { kept, removed: [...removed], added: [...added] };
}

/** Today's declarations, less those that a package had already: one of ours that shares a name has not moved there. */
export function possibleHeirs({ before, after }: Versions<Schema>): Declaration[] {
  const keyOf = ({ file, name }: Declaration): string => `${file.packageName} ${name}`;
  const packaged = before.files.flatMap((file) => (file.packageName === undefined ? [] : file.declarations));
  const known = new Set(packaged.map(keyOf));
  return after.files
    .flatMap((file) => file.declarations)
    .filter((declaration) => declaration.file.packageName === undefined || !known.has(keyOf(declaration)));
}
