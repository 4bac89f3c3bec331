import type { HeaderMap, HttpRequest, ServerHttpStream } from "../../contracts.js";
import { type Deferred, deferred } from "../../support/deferred.js";
import { Timer } from "../../support/timer.js";
import { headerMap } from "../header-map.js";
import { splitRepeated } from "../http/repeated-headers.js";
import { FetchBody } from "./body.js";

const BACKED_UP_FROM = 64 * 1024;

/** A request to a server whose routes are functions from `Request` to `Response`. */
export class FetchServerStream extends FetchBody implements ServerHttpStream {
  readonly request: HttpRequest;
  readonly responseHeaders: HeaderMap = headerMap();
  /** Kept hold of, since its signal stops following the server's once it has been collected. */
  readonly #source: Request;
  readonly #stallMs: number;
  readonly #answer: (response: Response) => void;
  readonly #closed = deferred<boolean>();
  #status = 200;
  /** A body that is written in parts is a stream. */
  #output: "unsent" | ReadableStreamDefaultController<Uint8Array> | "closed" = "unsent";
  #drained: Deferred<void> | undefined;

  /** `stallMs` is how long a caller may leave a streamed response unread. */
  constructor(source: Request, stallMs: number, answer: (response: Response) => void) {
    super();
    this.#source = source;
    this.#stallMs = stallMs;
    this.#answer = answer;
    this.body = source.body;
    const { method, url, headers, signal } = source;
    this.request = {
      method,
      path: new URL(url).pathname,
      headers: headerMap(Object.fromEntries(headers)),
      isDecoded: false,
    };
    if (signal.aborted) this.reset();
    else signal.addEventListener("abort", this.reset);
  }

  get closed(): Promise<boolean> {
    return this.#closed.promise;
  }

  respond(status: number): void {
    this.#status = status;
  }

  write(chunk: Uint8Array): Promise<unknown> | undefined {
    if (this.#output === "unsent") this.#send(this.#openStream());
    const output = this.#output;
    if (typeof output === "string") return undefined;
    output.enqueue(chunk);
    if ((output.desiredSize ?? 0) <= 0 && this.#drained === undefined) {
      const timer = new Timer(this.#stallMs, this.reset);
      this.#drained = deferred();
      this.#drained.promise.then(() => timer.cancel());
    }
    return this.#drained?.promise;
  }

  finish(lastChunk: Uint8Array | undefined): void {
    const output = this.#output;
    if (output === "unsent") this.#send(lastChunk ?? null);
    if (typeof output === "object") {
      if (lastChunk !== undefined) output.enqueue(lastChunk);
      output.close();
    }
    this.#close(true);
  }

  readonly reset = (): void => {
    const output = this.#output;
    this.#close(false);
    // There is no socket to cut, and to a client this status means that the call may have run.
    if (output === "unsent") this.closed.then(() => this.#answer(new Response(null, { status: 502 })));
    else if (output !== "closed") output.error(new Error("The stream was reset"));
  };

  #send(body: Uint8Array | ReadableStream<Uint8Array> | null): void {
    const headers = Object.entries(splitRepeated(this.responseHeaders)).flatMap(([name, values]) =>
      [values].flat().map((value): [string, string] => [name, value]),
    );
    this.#answer(new Response(body, { status: this.#status, headers }));
  }

  #openStream(): ReadableStream<Uint8Array> {
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.#output = controller;
    };
    return new ReadableStream(
      { start, pull: () => this.#wake(), cancel: () => this.#close(false) },
      { highWaterMark: BACKED_UP_FROM, size: ({ length }) => length },
    );
  }

  #wake(): void {
    this.#drained?.resolve();
    this.#drained = undefined;
  }

  #close(isWhole: boolean): void {
    this.#output = "closed";
    this.#source.signal.removeEventListener("abort", this.reset);
    this.#closed.resolve(isWhole);
    this.stopReading();
    this.#wake();
  }
}
