import { hashKey, MutationObserver, QueryClient, QueryObserver, skipToken } from "@tanstack/query-core";
import fc from "fast-check";
import { queries } from "petrel-rpc/query";
import { expect, onTestFinished, test } from "vitest";
import { compileText } from "../support/compile.js";
import { emitTexts, generate } from "../support/generate.js";
import { aborted, testConnect, testServer } from "../support/peers.js";
import { eventually, gate } from "../support/till.js";
import { compilerVersions, typeErrors } from "../support/typescript.js";

const schema = `
  message Filter { id: int64 = 1, at?: timestamp = 2, mark?: bytes = 3, counts?: map<string, int> = 4, from?: int = 5 }
  message Page { ids: int64[] = 1, next?: int = 2 }
  status Gone = 4010 { id: int64 = 1 }
  service Shelf throws Gone {
    rpc find(Filter): Page @name("shelf/find")
    rpc ping()
    rpc watch(int): stream int
    notify poke(string)
  }`;
const { Shelf, ShelfClient, Gone } = await generate(schema);

async function open(handlers = {}) {
  const server = testServer();
  const find = ({ id, from = 0 }) => ({ ids: [id + BigInt(from)], ...(from < 2 && { next: from + 1 }) });
  server.add(Shelf, { find, ping() {}, watch: () => [], poke() {}, ...handlers });
  const connection = await testConnect(server);
  const cache = new QueryClient({ defaultOptions: { queries: { retry: false } } });
  onTestFinished(() => cache.clear());
  return { api: queries(new ShelfClient(connection)), cache, connection };
}

test("queries, pages and mutations make their calls, and fail with the method's statuses", async () => {
  const { api, cache } = await open({ ping: () => undefined, poke() {} });
  expect(await cache.fetchQuery(api.find.queryOptions({ id: 2n ** 60n }))).toEqual({ ids: [2n ** 60n], next: 1 });
  expect(await cache.fetchQuery(api.ping.queryOptions())).toBe(null);
  const paged = api.find.infiniteOptions({ id: 1n }, { pageParamKey: "from", getNextPageParam: ({ next }) => next });
  const { pages } = await cache.fetchInfiniteQuery({ ...paged, pages: 9 });
  expect(pages.flatMap(({ ids }) => ids)).toEqual([1n, 2n, 3n]);
  expect(await new MutationObserver(cache, api.find.mutationOptions()).mutate({ id: 5n })).toMatchObject({ ids: [5n] });

  const failing = await open({ find: ({ id }) => Promise.reject(new Gone({ id })) });
  await expect(failing.cache.fetchQuery(failing.api.find.queryOptions({ id: 1n }))).rejects.toBeInstanceOf(Gone);
  await expect(cache.fetchQuery(api.find.queryOptions({ id: 1 }))).rejects.toMatchObject({ name: "Invalid" });
});

test("a key finds a query's data, and matches by method or by some fields", async () => {
  const { api, cache } = await open();
  const paging = { pageParamKey: "from", getNextPageParam: () => undefined };
  await cache.fetchInfiniteQuery(api.find.infiniteOptions({ id: 1n }, paging));
  for (const request of [{ id: 1n }, { id: 1n, from: 1 }, { id: 2n }])
    await cache.fetchQuery(api.find.queryOptions(request));
  await cache.fetchQuery(api.ping.queryOptions());
  const matches = (queryKey) => cache.getQueryCache().findAll({ queryKey }).length;
  expect([api.find.key(), api.find.key({ id: 1n }), api.find.key({ from: 1 })].map(matches)).toEqual([4, 3, 1]);
  expect(cache.getQueryData(api.find.key({ id: 2n }))).toMatchObject({ ids: [2n] });
  expect(api.find.key({ id: 1n, at: new Date(0), mark: Uint8Array.of(1, 255), from: undefined })).toEqual([
    "shelf/find",
    { at: "1970-01-01T00:00:00.000Z", id: "1", mark: "01ff" },
  ]);
});

test("keys are JSON, equal exactly when their requests are", async () => {
  const { api } = await open();
  const name = fc.constantFrom("a", "b", "", "1", "$", "__proto__", "$__proto__", "constructor", "toJSON");
  const entries = fc.uniqueArray(fc.tuple(name, fc.constantFrom(0, 1, NaN, Infinity)), {
    selector: ([key]) => key,
    maxLength: 2,
  });
  const keyOf = (list) => api.find.key({ counts: Object.fromEntries(list) });
  const property = fc.property(entries, entries, (one, other) => {
    expect(hashKey(JSON.parse(JSON.stringify(keyOf(one))))).toBe(hashKey(keyOf(one.toReversed())));
    expect(hashKey(keyOf(one)) === hashKey(keyOf(other))).toBe(`${one.toSorted()}` === `${other.toSorted()}`);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test.each(["find", "watch"])("a query of %s that is dropped cancels its call", async (method) => {
  const [started, cancelled] = [gate(), gate()];
  const wait = (_request, { signal }) => {
    started.open();
    return aborted(signal).then(cancelled.open);
  };
  const { api, cache } = await open({ [method]: wait });
  const options = method === "find" ? api.find.queryOptions({ id: 1n }) : api.watch.streamOptions(1);
  const leave = new QueryObserver(cache, options).subscribe(() => {});
  await started.opened;
  expect(cache.isFetching()).toBe(1);
  leave();
  await cancelled.opened;
});

test("a stream's data is its latest items, which stay when it fails", async () => {
  const more = gate();
  const { api, cache } = await open({
    async *watch() {
      yield* [1, 2];
      await more.opened;
      yield* [3, 4];
      throw new Gone({ id: 1n });
    },
  });
  const observer = new QueryObserver(cache, api.watch.streamOptions(0, { maxItems: 3 }));
  observer.subscribe(() => {});
  await eventually(() => expect(observer.getCurrentResult()).toMatchObject({ data: [1, 2], isFetching: true }));
  more.open();
  await eventually(() =>
    expect(observer.getCurrentResult()).toMatchObject({ data: [2, 3, 4], error: { name: "Gone" } }),
  );
});

test("skipToken makes no call, a subclass's own methods are used, and a fake is refused", async () => {
  const { api, cache, connection } = await open();
  new QueryObserver(cache, api.find.queryOptions(skipToken)).subscribe(() => {});
  expect(cache.isFetching()).toBe(0);
  class Cached extends ShelfClient {
    find = async () => "cached";
  }
  expect(await cache.fetchQuery(queries(new Cached(connection)).find.queryOptions({}))).toBe("cached");
  for (const wrong of [{}, connection, undefined, ShelfClient])
    expect(() => queries(wrong)).toThrow("generated client");
});

test.each(compilerVersions)("data, errors and streams have their types, on TypeScript %s", async (version) => {
  const main = `
    import { InfiniteQueryObserver, MutationObserver, QueryClient, QueryObserver, skipToken } from "@tanstack/query-core";
    import { attempt, connect, type SystemError, subscribe } from "petrel-rpc";
    import { queries } from "petrel-rpc/query";
    import { type Gone, type Page, ShelfClient } from "./test.js";
    type Same<A, B> = [A] extends [B] ? ([B] extends [A] ? (0 extends 1 & A ? false : true) : false) : false;
    const is = <Expected>() => <Actual>(_value: Actual, ..._: Same<Actual, Expected> extends true ? [] : [never]) => {};
    await using connection = await connect("ws://127.0.0.1:1");
    const shelf = new ShelfClient(connection);
    const [api, cache] = [queries(shelf), new QueryClient()];
    const found = new QueryObserver(cache, api.find.queryOptions(Math.random() ? { id: 1n } : skipToken)).getCurrentResult();
    is<Page | undefined>()(found.data);
    is<Gone | SystemError | null>()(found.error);
    is<Page | undefined>()(cache.getQueryData(api.find.queryOptions({ id: 1n }).queryKey));
    is<null>()(await cache.fetchQuery(api.ping.queryOptions()));
    is<number[]>()(await cache.fetchQuery(api.watch.streamOptions(1)));
    const paged = api.find.infiniteOptions({ id: 1n }, { pageParamKey: "from", getNextPageParam: (page) => page.next });
    const pages = new InfiniteQueryObserver(cache, paged).getCurrentResult();
    is<Page[] | undefined>()(pages.data?.pages);
    is<Gone | SystemError | null>()(pages.error);
    const mutation = new MutationObserver(cache, api.find.mutationOptions());
    is<Page>()(await mutation.mutate({ id: 1n }));
    is<Gone | SystemError | null>()(mutation.getCurrentResult().error);
    for await (const result of attempt(subscribe((last) => shelf.watch(last ?? 0)))) {
      if (result.ok) is<number>()(result.value);
      else is<Gone | SystemError>()(result.error);
    }
    // @ts-expect-error
    api.find.queryOptions({ id: 1 });
    // @ts-expect-error
    api.watch.queryOptions(1);
    // @ts-expect-error
    api.find.infiniteOptions({ id: 1n }, { pageParamKey: "from", getNextPageParam: () => "text" });
    // @ts-expect-error
    subscribe((_last: string | undefined) => shelf.watch(0));`;
  expect(await typeErrors({ ...emitTexts(compileText(schema)), "main.ts": main }, version)).toEqual([]);
});

test("a request that is changed later does not put another's data under its key", async () => {
  const seen = [];
  const { api, cache } = await open({ find: (request) => ({ ids: [BigInt(seen.push(request))] }) });
  const filter = () => ({ id: 1n, at: new Date(0), mark: Buffer.of(1), counts: { a: 1 } });
  const request = filter();
  const once = api.find.queryOptions(request);
  const paged = api.find.infiniteOptions(request, { pageParamKey: "from", getNextPageParam: () => undefined });
  request.id = 2n;
  request.at.setTime(2);
  request.mark[0] = 2;
  request.counts.a = 2;
  await Promise.all([cache.fetchQuery(once), cache.fetchInfiniteQuery(paged)]);
  expect(seen.map((one) => api.find.key(one))).toEqual([api.find.key(filter()), api.find.key(filter())]);
});
