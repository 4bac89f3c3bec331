import { resolve } from "node:path";
import type { Compiled } from "../../compile.js";
import { breaksSince } from "../../editor/breaks.js";
import type { Finding } from "../../model/finding.js";
import { type Baseline, findBaseline } from "../baseline/baseline.js";
import { readCurrent } from "../baseline/current.js";
import { gapFinding } from "../baseline/gaps.js";
import { revParse } from "../git.js";
import { CommandError } from "../io.js";
import type { SchemaFolder } from "./discovery.js";
import { stampOfFolder } from "./disk.js";

/** The setting `petrelRpc.against` of one project, and the baseline that it names. */
export class Against {
  readonly name: string;
  readonly #place: SchemaFolder;
  readonly #stamp: string;
  readonly #found: { readonly baseline: Baseline } | { readonly failure: unknown };

  constructor(place: SchemaFolder, name: string) {
    this.name = name;
    this.#place = place;
    this.#stamp = this.#takeStamp();
    try {
      this.#found = { baseline: findBaseline(place, readCurrent(place, place.folder), name) };
    } catch (failure) {
      this.#found = { failure };
    }
  }

  /** False once the ref has moved, or the folder has changed. */
  isCurrent(): boolean {
    return this.#stamp === this.#takeStamp();
  }

  /** Throws what would end `petrel-rpc breaking`. A finding may lie in a file of the baseline. */
  compare(compiled: Compiled): Finding[] {
    if ("failure" in this.#found) throw this.#found.failure;
    const { schema, gaps, place, findings } = this.#found.baseline;
    if (schema === undefined) {
      const cause = findings.find(({ severity }) => severity === "error");
      throw new CommandError(
        `the baseline ${place} does not compile`,
        cause && `${cause.span.source.displayPath}: ${cause.message}`,
      );
    }
    const own = compiled.files.filter(({ model }) => model.packageName === undefined);
    const files = own.map(({ model, source }) => ({
      path: model.path,
      displayPath: source.displayPath,
      content: source.text,
    }));
    return [...gaps.map((gap) => gapFinding(gap, files)), ...breaksSince(schema, compiled)];
  }

  /** The path in the schema folder of a file that only the baseline's findings name. */
  formerPath(finding: Finding): string | undefined {
    const files = "baseline" in this.#found ? this.#found.baseline.files : [];
    return files.find(({ source }) => source === finding.span.source)?.model.path;
  }

  #takeStamp(): string {
    const { cwd } = this.#place;
    const commit = revParse(cwd, "--verify", "--quiet", "--end-of-options", `${this.name}^{commit}`);
    return commit ?? stampOfFolder({ folder: resolve(cwd, this.name), isDeep: true });
  }
}
