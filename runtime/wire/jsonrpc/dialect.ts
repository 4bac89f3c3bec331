import type { WireOptions } from "../../contracts.js";

export type DialectName = "jsonrpc" | "jsonrpc-lsp" | "jsonrpc-1.0";

/** How this end writes its own calls. It reads every form, and answers each in kind. */
export interface Dialect {
  readonly isLsp: boolean;
  readonly isVersion1: boolean;
  readonly positionalParams: boolean;
}

export function dialectOf(name: DialectName, options: WireOptions): Dialect {
  const positionalParams = options.positionalParams === true;
  return { isLsp: name === "jsonrpc-lsp", isVersion1: name === "jsonrpc-1.0", positionalParams };
}
