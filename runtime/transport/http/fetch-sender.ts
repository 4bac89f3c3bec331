import { readBody, webBody } from "./body.js";
import { headerMap } from "./headers.js";
import type { HttpAnswer, HttpSender } from "./sender.js";

/** For browsers. `fetch` does not say how far a failed request got, so each one counts as sent. */
export function fetchSender(url: string, maxPayload: number): HttpSender {
  return {
    sendsDeadlines: false,
    post(body, metadata, onSending) {
      const controller = new AbortController();
      const send = async (): Promise<HttpAnswer> => {
        const headers = { ...metadata, "content-type": "application/json" };
        // A redirect would take the metadata, tokens included, to an address that the caller never named.
        const response = await fetch(url, {
          method: "POST",
          headers,
          body,
          signal: controller.signal,
          redirect: "error",
        });
        const bytes = await readBody(webBody(response.body), undefined, maxPayload);
        return { status: response.status, headers: headerMap(response.headers), body: bytes };
      };
      onSending();
      return { answer: send(), abort: () => controller.abort() };
    },
  };
}
