import type { ClientHttpStream, HttpClient, HttpResponse } from "../../contracts.js";
import { deferred, ignore } from "../../support/deferred.js";
import { ByteReader } from "../byte-reader.js";
import { headerMap } from "../header-map.js";
import { FetchBody } from "./body.js";

/** As much of `fetch` as is used. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface FetchOptions {
  readonly fetch?: Fetch | undefined;
  readonly credentials?: RequestInit["credentials"] | undefined;
}

/** `fetch` does not say how far a failed request got, so each one counts as sent. */
export function fetchClient(url: string, { fetch: own, credentials }: FetchOptions, isPage: boolean): HttpClient {
  return {
    isPage,
    isHalfDuplex: true,
    open: (path, headers, onSending) =>
      new FetchStream(async (body, signal) => {
        onSending();
        const target = path === "" ? url : url.replace(/\/?(?=\?|$)/, () => path);
        const init: RequestInit = { method: "POST", headers: { ...headers }, body, signal, redirect: "manual" };
        const response = await (own ?? fetch)(target, credentials ? { ...init, credentials } : init);
        // A redirect would take the metadata, tokens included, to an address that the caller never named.
        if (/^(0|3..)$/.test(`${response.status}`)) throw new Error("the answer is a redirect, which is not followed");
        return response;
      }),
  };
}

type Send = (body: Uint8Array<ArrayBuffer>, signal: AbortSignal) => Promise<Response>;

/** Few browsers can stream a request, so it is sent when it is finished. */
class FetchStream extends FetchBody implements ClientHttpStream {
  readonly response: Promise<HttpResponse>;
  readonly #send: Send;
  readonly #request = new ByteReader();
  readonly #answered = deferred<Response>();
  readonly #controller = new AbortController();

  constructor(send: Send) {
    super();
    this.#send = send;
    this.response = this.#answered.promise.then(({ status, headers, body }) => {
      this.body = body;
      return { status, headers: headerMap(Object.fromEntries(headers)), isDecoded: true };
    });
    this.response.catch(ignore);
  }

  write(chunk: Uint8Array): undefined {
    this.#request.push(chunk);
  }

  finish(lastChunk: Uint8Array | undefined): void {
    if (lastChunk !== undefined) this.write(lastChunk);
    const body = this.#request.takeAll() as Uint8Array<ArrayBuffer>;
    this.#send(body, this.#controller.signal).then(this.#answered.resolve, this.#answered.reject);
  }

  reset(): void {
    this.#controller.abort();
    this.#answered.reject(this.#controller.signal.reason);
  }
}
