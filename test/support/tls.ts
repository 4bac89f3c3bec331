import { readFileSync } from "node:fs";

const read = (name: string) => readFileSync(new URL(`../fixtures/tls/${name}`, import.meta.url), "utf8");

export const ca = read("ca.crt");
export const otherCa = read("other-ca.crt");

/** `server` and `expired` are for localhost, `client` is "billing", and `stranger` comes from the other authority. */
export function identity(name: "server" | "client" | "expired" | "elsewhere" | "stranger") {
  return { cert: read(`${name}.crt`), key: read(`${name}.key`) };
}
