import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { HeaderMap } from "../../contracts.js";
import { ignore } from "../../support/deferred.js";
import { headerMap } from "../header-map.js";

/** Leaves the message open when `take` throws, since a request that is refused has yet to be answered. */
export function readNodeBody(
  message: Readable & { readonly trailers: IncomingHttpHeaders },
  take: (chunk: Uint8Array) => void,
  cut: Promise<unknown> | undefined,
): Promise<HeaderMap> {
  return new Promise((resolve, reject) => {
    const stop = (error: unknown): void => {
      message.off("data", onData);
      reject(error);
    };
    const onData = (chunk: Uint8Array): void => {
      try {
        take(chunk);
      } catch (error) {
        stop(error);
      }
    };
    message.on("data", onData).on("error", stop).resume();
    message.once("end", () => {
      // The engine frees Node's message late, and would keep the whole call for as long through these.
      message.off("data", onData).off("error", stop).on("error", ignore);
      // HTTP/2 ends the body of a stream that was reset as if it were whole.
      if ("aborted" in message && message.aborted) stop(new Error("aborted"));
      else resolve(headerMap(message.trailers));
    });
    cut?.then(() => message.readableEnded || stop(new Error("aborted")));
  });
}
