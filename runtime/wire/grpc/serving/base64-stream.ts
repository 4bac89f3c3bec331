import { toBase64 } from "../../../codec/raw.js";
import { encodeUtf8, looseText } from "../../../codec/utf8.js";
import type { ServerHttpStream } from "../../../contracts.js";
import { fromBase64, protocolError } from "../outcome.js";

/** gRPC-Web's text form: both bodies are base64, with padding wherever the sender has flushed. */
export function base64Stream(stream: ServerHttpStream): ServerHttpStream {
  const encoded = (chunk: Uint8Array): Uint8Array => encodeUtf8(toBase64(chunk));
  return {
    request: stream.request,
    responseHeaders: stream.responseHeaders,
    closed: stream.closed,
    async read(take) {
      let rest = "";
      const trailers = await stream.read((chunk) => {
        const text = rest + looseText(chunk);
        const whole = text.length - (text.length % 4);
        rest = text.slice(whole);
        for (const part of text.slice(0, whole).split(/(?<==)(?!=)/)) take(decoded(part));
      });
      take(decoded(rest));
      return trailers;
    },
    pause: () => stream.pause(),
    resume: () => stream.resume(),
    respond: (status) => stream.respond(status),
    write: (chunk) => stream.write(encoded(chunk)),
    finish: (lastChunk, trailers) => stream.finish(lastChunk && encoded(lastChunk), trailers),
    reset: () => stream.reset(),
  };
}

function decoded(text: string): Uint8Array {
  const bytes = fromBase64(text);
  if (bytes === undefined) throw protocolError("the body is not base64");
  return bytes;
}
