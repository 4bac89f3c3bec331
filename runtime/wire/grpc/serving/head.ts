import type { Metadata } from "../../../codec/metadata.js";
import type { CallHead, HeaderMap } from "../../../contracts.js";
import type { RpcError } from "../../../errors/rpc-error.js";
import { metadataIn } from "../metadata.js";

/** Few handlers read their metadata, so it is picked from the headers only then. */
export class Head implements CallHead {
  readonly name: string;
  readonly kind: CallHead["kind"];
  readonly timeoutMs: number | undefined;
  readonly size: number;
  readonly refusal: RpcError | undefined;
  readonly #headers: HeaderMap;

  constructor(facts: Omit<CallHead, "metadata">, headers: HeaderMap) {
    this.name = facts.name;
    this.kind = facts.kind;
    this.timeoutMs = facts.timeoutMs;
    this.size = facts.size;
    this.refusal = facts.refusal;
    this.#headers = headers;
  }

  get metadata(): Metadata {
    return metadataIn(this.#headers);
  }
}
