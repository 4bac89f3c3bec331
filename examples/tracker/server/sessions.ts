import { createHash, randomBytes } from "node:crypto";
import type { Role } from "../generated/access.ts";
import type { Store } from "./store.ts";

const lifetimeSeconds = 7 * 86_400;

// HttpOnly keeps the token from the page's scripts. Behind HTTPS, add Secure.
const setCookie = (token: string, maxAge: number) =>
  `tracker=${token}; Path=/rpc; Max-Age=${maxAge}; HttpOnly; SameSite=Strict`;

const tokenIn = (cookies = "") => /(?:^|;\s*)tracker=([^;]*)/.exec(cookies)?.[1] ?? "";
const digestOf = (token: string) => createHash("sha256").update(token).digest("hex");

/** Each method takes a request's `Cookie` header. Those that change the session give a `Set-Cookie` header. */
export class Sessions {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  roleOf(cookies: string | undefined): Role | undefined {
    const digest = digestOf(tokenIn(cookies));
    return this.#live().find((session) => session.digest === digest)?.role;
  }

  start(cookies: string | undefined, role: Role): string {
    const token = randomBytes(32).toString("base64url");
    const session = { digest: digestOf(token), role, expiresAt: new Date(Date.now() + lifetimeSeconds * 1000) };
    this.#store.save({ sessions: [...this.#others(cookies), session] });
    return setCookie(token, lifetimeSeconds);
  }

  end(cookies: string | undefined): string {
    this.#store.save({ sessions: this.#others(cookies) });
    return setCookie("", 0);
  }

  #live() {
    return this.#store.data.sessions.filter(({ expiresAt }) => expiresAt.getTime() > Date.now());
  }

  #others(cookies: string | undefined) {
    const digest = digestOf(tokenIn(cookies));
    return this.#live().filter((session) => session.digest !== digest);
  }
}
