import type { HeaderMap } from "./headers.js";

export interface HttpAnswer {
  readonly status: number;
  readonly headers: HeaderMap;
  /** With its encoding undone. */
  readonly body: Uint8Array;
}

export interface Posting {
  /** Rejects with `TooLarge` for a body past the limit, and with the platform's own error for anything else. */
  readonly answer: Promise<HttpAnswer>;
  abort(): void;
}

/** Posts JSON to one address. */
export interface HttpSender {
  /** A page does not, since a server of another origin would have to allow the header. */
  readonly sendsDeadlines: boolean;
  /** Calls `onSending` when the server may first have seen any of the request. */
  post(body: string, headers: HeaderMap, onSending: () => void): Posting;
}
