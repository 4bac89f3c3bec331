import { type Parsed, parse } from "./parser.js";
import { Reporter } from "./reporter.js";

interface Entry {
  readonly content: string | Uint8Array;
  readonly parsed: Parsed;
}

/** Spares a caller that compiles again and again, as an editor does, from parsing the files that have not changed. */
export class ParseCache {
  #earlier = new Map<string, Entry>();
  #current = new Map<string, Entry>();

  /** Starts a run. Files that the last one did not ask for are forgotten. */
  nextRun(): void {
    this.#earlier = this.#current;
    this.#current = new Map();
  }

  /** An unchanged file keeps its tree and its source. The report is new, since later stages add to it. */
  parse(displayPath: string, content: string | Uint8Array): Parsed {
    const known = this.#current.get(displayPath) ?? this.#earlier.get(displayPath);
    const entry = known && isSame(known.content, content) ? known : { content, parsed: parse(displayPath, content) };
    this.#current.set(displayPath, entry);
    const report = new Reporter(entry.parsed.report.source);
    for (const finding of entry.parsed.report.findings) report.findings.push(finding);
    return { tree: entry.parsed.tree, report };
  }
}

function isSame(one: string | Uint8Array, other: string | Uint8Array): boolean {
  return typeof one === "string" || typeof other === "string" ? one === other : Buffer.compare(one, other) === 0;
}
