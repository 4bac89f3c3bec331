import type { HeaderMap } from "../../contracts.js";
import { type Deferred, deferred, ignore } from "../../support/deferred.js";
import { headerMap } from "../header-map.js";

/** The reading half of an `HttpStream`, over the body of a `Request` or a `Response`. */
export abstract class FetchBody {
  protected body: ReadableStream<Uint8Array> | null = null;
  #reader: ReadableStreamDefaultReader<Uint8Array> | "stopped" | undefined;
  #resumed: Deferred<void> | undefined;

  async read(take: (chunk: Uint8Array) => void): Promise<HeaderMap> {
    const reader = this.#reader === undefined ? this.body?.getReader() : undefined;
    this.#reader ??= reader;
    try {
      for (let next = await reader?.read(); next?.done === false; next = await reader?.read()) {
        take(next.value);
        if (this.#resumed !== undefined) await this.#resumed.promise;
      }
    } catch (error) {
      this.stopReading();
      throw error;
    }
    // A reader that is cancelled ends as if the body were whole.
    if (this.#reader === "stopped") throw new Error("aborted");
    return headerMap();
  }

  pause(): void {
    this.#resumed ??= deferred();
  }

  resume(): void {
    this.#resumed?.resolve();
    this.#resumed = undefined;
  }

  protected stopReading(): void {
    if (typeof this.#reader === "object") this.#reader.cancel().catch(ignore);
    this.#reader = "stopped";
    this.resume();
  }
}
