import type { Readable } from "node:stream";
import { oversized } from "../../errors/oversized.js";
import { Gatherer } from "../gatherer.js";

/** Passes each chunk of a body to `take`, and stops with whatever that throws. */
export type Body = (take: (chunk: Uint8Array) => void) => Promise<void>;

/** Throws `TooLarge` by the declared length if it can, and otherwise as soon as too much has come. */
export async function readBody(
  body: Body,
  declaredLength: string | undefined,
  limit: number,
  onChunk?: (size: number) => void,
): Promise<Uint8Array> {
  if (Number(declaredLength) > limit) throw oversized(limit);
  const gathered = new Gatherer();
  await body((chunk) => {
    if (gathered.length + chunk.length > limit) throw oversized(limit);
    onChunk?.(chunk.length);
    gathered.add(chunk);
  });
  return gathered.take();
}

export function webBody(stream: ReadableStream<Uint8Array> | null): Body {
  return async (take) => {
    const reader = stream?.getReader();
    try {
      for (let next = await reader?.read(); next?.done === false; next = await reader?.read()) take(next.value);
    } catch (error) {
      // The first failure is the one to report.
      reader?.cancel().catch(() => undefined);
      throw error;
    }
  };
}

/** Leaves the stream open when it stops, since a request that is refused has yet to be answered. */
export function nodeBody(stream: Readable): Body {
  return (take) =>
    new Promise((resolve, reject) => {
      const onData = (chunk: Uint8Array): void => {
        try {
          take(chunk);
        } catch (error) {
          stream.off("data", onData);
          reject(error);
        }
      };
      stream.on("data", onData).on("end", resolve).on("error", reject).resume();
    });
}
