import type { Resolver } from "../../check/resolver.js";
import type { InputFile } from "../../compile.js";
import type { OldFiles } from "../report/places.js";

/** What a baseline is compiled from. */
export interface Sources {
  readonly place: string;
  readonly files: readonly InputFile[];
  readonly resolver: Resolver;
  readonly oldFiles?: OldFiles;
}
