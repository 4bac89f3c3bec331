import { Duplex } from "node:stream";
import type { Chance } from "../support/chance.js";

export interface Faults {
  cutAfter: number;
  /** How the link may fail. Both ends see an error, both see its end, or it just carries no more. */
  cuts: readonly ("reset" | "ended" | "silent")[];
  longestStallMs: number;
}

/** Two joined streams. Bytes are split, delayed and stalled on the way, and after `cutAfter` of them the link fails. */
export function faultyLink(chance: Chance, { cutAfter, cuts, longestStallMs }: Faults): [Duplex, Duplex] {
  let left = cutAfter;
  const cut = () => {
    const how = chance.pick(cuts);
    for (const end of ends) {
      if (how === "reset") end.destroy(new Error("reset"));
      else if (how === "ended") end.push(null);
    }
  };
  const makeEnd = (other: 0 | 1) => {
    let timer: NodeJS.Timeout | undefined;
    const carry = (bytes: Buffer, done: () => void) => {
      const size = Math.min(left, bytes.length, chance.pick([1, 7, 100, 5000, 70_000, 70_000, 70_000, 70_000]));
      left -= size;
      if (size > 0 && !ends[other].destroyed) ends[other].push(bytes.subarray(0, size));
      if (left === 0 && size > 0) cut();
      if (left === 0 || size === bytes.length) done();
      else later(() => carry(bytes.subarray(size), done));
    };
    const later = (next: () => void) => {
      if (!end.destroyed) timer = setTimeout(next, chance.oneIn(40) ? chance.below(longestStallMs) : chance.below(2));
    };
    const end = new Duplex({
      highWaterMark: chance.pick([1, 1000, 100_000]),
      read() {},
      writev: (chunks, done) => later(() => carry(Buffer.concat(chunks.map(({ chunk }) => chunk)), done)),
      final(done) {
        if (left > 0) ends[other].push(null);
        done();
      },
      destroy(error, done) {
        clearTimeout(timer);
        if (left > 0 && !end.writableFinished) ends[other].destroy();
        done(error);
      },
    });
    return end;
  };
  const ends: [Duplex, Duplex] = [makeEnd(1), makeEnd(0)];
  return ends;
}
