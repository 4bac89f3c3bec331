// Options for TanStack Query, whichever adapter is used. Nothing of it is loaded, since only its types are needed.
import type { DataTag, InfiniteData, QueryFunctionContext, SkipToken } from "@tanstack/query-core";
import type { RpcError } from "./errors/rpc-error.js";
import type { CallOptions } from "./model/call.js";
import { copyRequest } from "./query/copy-request.js";
import { describeMethods } from "./query/describe-methods.js";
import { gather } from "./query/gather.js";
import { stableJson } from "./query/stable-json.js";
import { checkOptionNames } from "./support/options.js";

/** The method's name on the wire, and then its request as JSON. */
type Key = readonly [method: string, ...more: unknown[]];

/** TanStack takes `undefined` for no data. */
type Data<Response> = Response extends NonNullable<unknown> ? Response : null;

interface Failing<Failure> {
  /** Never set. It tells TanStack's hooks which errors there can be. */
  retryDelay?: (failures: number, error: Failure) => number;
}

interface Options<Value, Failure, Given, Cached = Value, Param = never> extends Failing<Failure> {
  queryKey: DataTag<Key, Cached, Failure>;
  queryFn: ((context: QueryFunctionContext<Key, Param>) => Promise<Value>) | Extract<Given, SkipToken>;
}

interface Paging<Name, Param, Page> {
  /** The field of the request that says which page is meant. Its value in the given request is the first page's. */
  readonly pageParamKey: Name;
  /** Gives `undefined` or `null` after the last page. */
  readonly getNextPageParam: (lastPage: Page, pages: Page[], lastParam: Param) => Param | undefined | null;
}

interface StreamOptions {
  /** How many of the latest items are kept. All by default. */
  readonly maxItems?: number | undefined;
}

interface Keyed<Request> {
  /** Matches the queries of this method whose requests have these fields, or all of them. */
  key(request?: Request extends Date | Uint8Array | readonly unknown[] ? Request : Partial<Request>): Key;
}

interface Mutations<Request, Response, Failure> {
  mutationOptions(): Failing<Failure> & { mutationKey: Key; mutationFn: (request: Request) => Promise<Response> };
}

interface UnaryQueries<Request, Response, Failure> extends Keyed<Request>, Mutations<Request, Response, Failure> {
  queryOptions(request: Request): Options<Data<Response>, Failure, never>;
  queryOptions(request: Request | SkipToken): Options<Data<Response>, Failure, SkipToken>;
  infiniteOptions<Name extends keyof Request>(
    request: Request,
    paging: Paging<Name, Request[Name], Response>,
  ): Options<Response, Failure, never, InfiniteData<Response, Request[Name]>, Request[Name]> &
    Pick<Paging<Name, Request[Name], Response>, "getNextPageParam"> & { initialPageParam: Request[Name] };
}

interface StreamQueries<Request, Item, Failure> extends Keyed<Request> {
  /** The query's data is the items so far. */
  streamOptions(request: Request, options?: StreamOptions): Options<Item[], Failure, never>;
  streamOptions(request: Request | SkipToken, options?: StreamOptions): Options<Item[], Failure, SkipToken>;
}

type FailureOf<Result> = Result extends { readonly "~error"?: infer Failure } ? NonNullable<Failure> : RpcError;

/** A method takes its options alone, or a request and then those. */
// biome-ignore lint/suspicious/noConfusingVoidType: a parameter of this type can be left out
type RequestOf<Given extends unknown[]> = Given extends [infer Request, unknown?] ? Request : void;

type MethodQueries<Request, Result> =
  Result extends PromiseLike<infer Response>
    ? UnaryQueries<Request, Response, FailureOf<Result>>
    : Result extends AsyncIterable<infer Item>
      ? StreamQueries<Request, Item, FailureOf<Result>>
      : never;

export type Queries<Client> = {
  readonly [Name in keyof Client]: Client[Name] extends (...given: infer Given) => infer Result
    ? MethodQueries<RequestOf<Given>, Result>
    : never;
};

/** Gives each method of a generated client its keys and options. A query that is dropped cancels its call. */
export function queries<Client extends object>(client: Client): Queries<Client> {
  const all: Record<string, unknown> = {};
  for (const [name, method] of describeMethods(client)) {
    const call = (request: unknown, options?: CallOptions): unknown => {
      const send = (client as Record<string, (...given: unknown[]) => unknown>)[name];
      return send?.apply(client, method.request === undefined ? [options] : [request, options]);
    };
    Object.defineProperty(all, name, { value: queriesOf(method.name, call), enumerable: true });
  }
  return all as Queries<Client>;
}

function queriesOf(name: string, call: (request: unknown, options?: CallOptions) => unknown): object {
  // TanStack's `skipToken` is a symbol, and goes where the function would.
  const isSkipped = (request: unknown): boolean => typeof request === "symbol";
  const key = (request?: unknown): Key => {
    if (isSkipped(request)) return [name, null, "skipped"];
    return request === undefined ? [name] : [name, stableJson(request)];
  };
  const optionsFor = (request: unknown, queryFn: (context: QueryFunctionContext<Key, unknown>) => unknown): object => ({
    queryKey: key(request),
    queryFn: isSkipped(request) ? request : queryFn,
  });
  return {
    key,
    queryOptions(given: unknown) {
      const request = copyRequest(given);
      return optionsFor(request, async ({ signal }) => (await call(request, { signal })) ?? null);
    },
    mutationOptions: () => ({ mutationKey: key(), mutationFn: (request: unknown) => call(request) }),
    infiniteOptions(
      given: Record<string, unknown>,
      { pageParamKey, getNextPageParam }: Paging<string, unknown, unknown>,
    ) {
      const request = copyRequest(given);
      return {
        queryKey: [...key(request), "infinite"],
        queryFn: ({ signal, pageParam }: QueryFunctionContext<Key, unknown>) => {
          // A cache that has been through JSON has `null` for a first page that has no token.
          return call(pageParam == null ? request : { ...request, [pageParamKey]: pageParam }, { signal });
        },
        initialPageParam: request[pageParamKey],
        getNextPageParam,
      };
    },
    streamOptions(given: unknown, options: StreamOptions = {}) {
      const request = copyRequest(given);
      checkOptionNames(options, ["maxItems"]);
      const { maxItems = Infinity } = options;
      if (!(maxItems >= 1)) throw new TypeError("The option maxItems must be a number above 0.");
      return optionsFor(request, ({ signal, client, queryKey }) =>
        gather(call(request, { signal }) as AsyncIterable<unknown>, maxItems, (items) => {
          if (!signal.aborted) client.setQueryData(queryKey, items);
        }),
      );
    },
  };
}
