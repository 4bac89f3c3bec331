import type { HeaderMap, MethodKind } from "../../../contracts.js";
import type { Outcome } from "../outcome.js";

/** What differs between gRPC, gRPC-Web and Connect's two forms, at the server. A request's content type picks one. */
export interface ServingDialect {
  readonly name: string;
  readonly contentType: string;
  readonly isJson: boolean;
  /** If not, each body is one message. */
  readonly hasEnvelopes: boolean;
  /** The headers that name the compression of messages, and those that the caller can read. */
  readonly encodingHeader: string;
  readonly acceptHeader: string;
  /** Throws if the content type is not for this kind of method. */
  checkKind(kind: MethodKind): void;
  /** Throws for a header that is malformed. */
  timeoutMs(headers: HeaderMap): number | undefined;
  /** `isBare` means that no message and no metadata have been sent. */
  ending(outcome: Outcome, isBare: boolean): Ending;
}

/** The ways in which an outcome can travel. */
export interface Ending {
  readonly status?: number;
  readonly headers?: HeaderMap;
  /** The last envelope, or the whole body where there are none. */
  readonly last?: { readonly flags: number; readonly bytes: Uint8Array };
  readonly trailers?: HeaderMap;
}

/** The values of a trailer that travels in the body. Clients decode each binary one whole, so those are not left joined. */
export function valuesOf(name: string, joined: string): string[] {
  return name.endsWith("-bin") ? joined.split(",").map((value) => value.trim()) : [joined];
}
