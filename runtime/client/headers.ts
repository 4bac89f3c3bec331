// The option `headers`.
import type { ClientInterceptor } from "../call/interceptors.js";
import type { HeaderMap } from "../contracts.js";
import { messageOf } from "../errors/rpc-error.js";
import { asHeaders } from "../transport/http/headers.js";

/** An object, a `Headers`, or a list of pairs. A header whose value is `undefined` is left out. */
type HeaderList = Readonly<Record<string, string | undefined>> | Iterable<readonly [string, string]>;

export type HeaderSource = HeaderList | (() => HeaderList | Promise<HeaderList>);

interface Options {
  readonly headers?: HeaderSource | undefined;
  readonly interceptors?: readonly ClientInterceptor[] | undefined;
}

/** Throws a `TypeError` for headers that cannot be sent, at once if they are fixed. */
export function headerReader(source: HeaderSource): () => Promise<HeaderMap> {
  if (typeof source === "function") return async () => checked(await source());
  const fixed = checked(source);
  return async () => fixed;
}

/**
 * On HTTP a call's metadata is its headers, so these join that, after the user's interceptors. A function therefore
 * runs in the caller's async context, where a framework keeps the cookies of the request being served.
 */
export function withHeaders<Given extends Options>(options: Given, addresses: readonly unknown[]): Given {
  const { headers, interceptors = [] } = options;
  const read = headerReader(headers as HeaderSource);
  const all = (pattern: RegExp): boolean => addresses.every((one) => typeof one === "string" && pattern.test(one));
  if (all(/^wss?:/) || !Array.isArray(interceptors)) return options;
  if (!all(/^(https?:|[./])/)) throw new TypeError("The option headers is for http(s):// addresses, or for ws(s)://.");
  const addHeaders: ClientInterceptor = async ({ metadata }, next) => {
    const given = Object.entries(await read());
    const own = Object.keys(metadata).map((name) => name.toLowerCase());
    const added = given.filter(([name]) => !own.includes(name));
    for (const [name, value] of added) metadata[name] = value;
    // A call that is repeated asks for them again.
    await next().finally(() => {
      for (const [name] of added) delete metadata[name];
    });
  };
  return { ...options, interceptors: [...interceptors, addHeaders] };
}

function checked(list: HeaderList): HeaderMap {
  if (typeof list !== "object" || list === null) {
    throw new TypeError("The option headers must be an object, or a function that gives one.");
  }
  const entries = (Symbol.iterator in list ? [...list] : Object.entries(list)).filter(([, value]) => value != null);
  const names = new Set(entries.map(([name]) => name));
  if (names.size < entries.length) throw new TypeError("The option headers names a header twice.");
  try {
    return asHeaders(Object.fromEntries(entries.map(([name, value]) => [name, String(value)])));
  } catch (error) {
    throw new TypeError(messageOf(error).replace(/^metadata/, "The option headers"));
  }
}
