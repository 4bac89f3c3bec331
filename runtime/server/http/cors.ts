// Which pages may call over HTTP. No wire takes a content type that a page can send without asking first.
import type { HeaderMap, ServerHttpStream } from "../../contracts.js";

/** Lets a listed page read the answer. */
export function share(stream: ServerHttpStream, origin: string, withCookies: boolean): void {
  const { responseHeaders, respond } = stream;
  responseHeaders["access-control-allow-origin"] = origin;
  responseHeaders["access-control-expose-headers"] = "*";
  responseHeaders.vary = "Origin";
  if (!withCookies) return;
  responseHeaders["access-control-allow-credentials"] = "true";
  // With cookies, a browser takes `*` for a name.
  stream.respond = (status) => {
    const names = Object.keys(responseHeaders).filter((name) => !/^(access-control-|set-cookie$|vary$)/.test(name));
    responseHeaders["access-control-expose-headers"] = [...names, "*"].join(", ");
    respond.call(stream, status);
  };
}

export function answerPreflight(stream: ServerHttpStream): void {
  const { request, responseHeaders } = stream;
  responseHeaders["access-control-allow-methods"] = "POST";
  responseHeaders["access-control-allow-headers"] = request.headers["access-control-request-headers"] ?? "content-type";
  responseHeaders["access-control-max-age"] = "7200";
  stream.respond(204);
  stream.finish(undefined, undefined);
}

/** A proxy may change `Host`, but only a browser sets the first of these, and it does on every secure page. */
export function isFromOwnPage({ "sec-fetch-site": site, origin = "", host }: HeaderMap): boolean {
  return site === undefined ? origin.replace(/^https?:\/\//, "") === host?.toLowerCase() : site === "same-origin";
}
