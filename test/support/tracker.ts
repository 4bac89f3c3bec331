import { readFileSync } from "node:fs";

/** A schema that uses nulls, defaults, unions, brands, aliases and annotations of its own. */
export const trackerSchema = readFileSync(new URL("../codegen/emit/golden/tracker.rpc", import.meta.url), "utf8");
