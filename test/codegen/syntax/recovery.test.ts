import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { renderText } from "../../../codegen/cli/report/text.js";
import { format } from "../../../codegen/format/format.js";
import { tryCompile } from "../../support/compile.js";

const sample = readFileSync(new URL("../format/golden/untidy.rpc", import.meta.url), "utf8");
const pieces = sample.match(/\w+|\s+|./g) ?? [];

test("any damage to a file gives findings within it, and never an exception", () => {
  const edit = fc.tuple(
    fc.nat(pieces.length),
    fc.nat(3),
    fc.oneof(fc.constantFrom("", ...pieces), fc.string({ unit: "binary" })),
  );
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
      const text = edits.reduce((kept, [at, drop, add]) => kept.toSpliced(at, drop, add), [...pieces]).join("");
      const { findings } = tryCompile(text);
      const outside = findings.filter(({ span }) => span.start > span.end || span.end > span.source.text.length);
      expect(outside).toEqual([]);
      expect(renderText(findings)).toContain("test.rpc:");
      const formatted = format(text).text;
      if (formatted !== undefined) expect(format(formatted).text).toBe(formatted);
    }),
    { seed: 2, numRuns: 200 },
  );
});
