import { setTimeout as sleep } from "node:timers/promises";
import { type ClientInterceptor, RpcError, type ServerInterceptor, Status } from "petrel-rpc";
import { describe, expect, test } from "vitest";
import { aborted, collect, failureOf, recordingLogger } from "../../support/peers.js";
import {
  connectTill,
  Empty,
  eventually,
  gate,
  never,
  serveTill,
  Till,
  TillClient,
  tillHandlers,
  tillOnWire,
  wires,
} from "../../support/till.js";
import { ca, identity } from "../../support/tls.js";

/** An interceptor for either end that notes each start and end. */
function noting(notes: string[], label = "") {
  return async (call: { name: string; kind: string }, next: () => Promise<void>) => {
    notes.push(`${label}start ${call.name} ${call.kind}`);
    const status = await next().then(
      () => "Ok",
      (error) => error.name,
    );
    notes.push(`${label}end ${status}`);
  };
}

function bothEnds() {
  const notes = { server: [] as string[], client: [] as string[] };
  const options = {
    server: { interceptors: [noting(notes.server)] },
    client: { interceptors: [noting(notes.client)] },
  };
  const saw = (server: string[], client = server) => eventually(() => expect(notes).toEqual({ server, client }));
  return { options, saw };
}

const deny: ServerInterceptor = () => {
  throw new RpcError(Status.Unauthenticated, "Who are you?");
};

describe.each(wires)("on the wire $title", (wire) => {
  test("both ends see one start and one end, with the status that the caller gets", async () => {
    const { options, saw } = bothEnds();
    const pay = (text: string) => (text === "ok" ? text : Promise.reject(text === "empty" ? new Empty() : new Error()));
    const { till, connection } = await tillOnWire(wire, { pay }, options.server, options.client);
    await till.pay("ok");
    expect((await failureOf(till.pay("empty"))).name).toBe("Empty");
    expect((await failureOf(till.pay("bug"))).name).toBe("HandlerFailed");
    await connection.dispatch("Till.quote", '{"cents":-1}');
    await connection.dispatch("Till.lost");
    const calls = [
      ["pay", "Ok"],
      ["pay", "Empty"],
      ["pay", "HandlerFailed"],
      ["quote", "Invalid"],
      ["lost", "UnknownMethod"],
    ];
    await saw(calls.flatMap(([method, status]) => [`start Till.${method} unary`, `end ${status}`]));
  });

  test("a call that is shed has its start and its end too, whatever an inner interceptor makes of it", async () => {
    const { options, saw } = bothEnds();
    const denyLook: ServerInterceptor = (call, next) => (call.name === "Till.look" ? deny(call, next) : next());
    const serving = { maxTotalCalls: 1, interceptors: [...options.server.interceptors, denyLook] };
    const { till, ran, another, server } = await tillOnWire(wire, { pay: never }, serving);
    till.pay("a").catch(() => {});
    await eventually(() => expect(ran).toEqual(["pay a"]));
    const other = (await another({ retry: false })).till;
    expect((await failureOf(other.look("b"))).name).toBe("Busy");
    await saw(["start Till.pay unary", "start Till.look unary", "end Busy"], []);
    expect([ran, server.stats()["Till.look"]]).toMatchObject([["pay a"], { calls: 1, failures: 1 }]);
  });

  test("a server refuses a call before its payload is decoded or its name looked up", async () => {
    const { connection, ran } = await tillOnWire(wire, {}, { interceptors: [deny] });
    expect((await connection.dispatch("Till.quote", '{"cents":-1}')).status).toBe(Status.Unauthenticated);
    expect((await connection.dispatch("Till.lost")).status).toBe(Status.Unauthenticated);
    expect(ran).toEqual([]);
  });
});

type Client = InstanceType<typeof TillClient>;

describe.each([
  ["list", "serverStream", (till: Client) => collect(till.list("a b"))],
  ["count", "clientStream", (till: Client) => till.count(["a", "b"])],
  ["talk", "duplex", (till: Client) => collect(till.talk(["a", "b"]))],
  ["ring", "notify", (till: Client) => till.ring("a")],
])("%s, a %s call,", (method, kind, make) => {
  const start = `start Till.${method} ${kind}`;

  test("has one start and one end", async () => {
    const { options, saw } = bothEnds();
    await make((await connectTill((await serveTill({}, options.server)).address, options.client)).till);
    await saw([start, "end Ok"]);
  });

  test("can be refused", async () => {
    const { options, saw } = bothEnds();
    const { address, ran } = await serveTill({}, { interceptors: [...options.server.interceptors, deny] });
    await make((await connectTill(address, options.client)).till).catch(() => {});
    // A notification ends for its caller when it is sent.
    await saw([start, "end Unauthenticated"], [start, kind === "notify" ? "end Ok" : "end Unauthenticated"]);
    expect(ran).toEqual([]);
  });
});

describe("the end that interceptors see", () => {
  test.each([
    ["HandlerFailed", "HandlerFailed", "throw"],
    ["Cancelled", "Cancelled", "leave"],
    ["Cancelled", "ReadFailed", "cut"],
  ])("of a stream is %s on the server and %s on the client after a %s", async (onServer, onClient, event) => {
    const { options, saw } = bothEnds();
    async function* list() {
      yield "first";
      await (event === "throw" ? Promise.reject(new Error()) : never());
    }
    const { address, cut } = await serveTill({ list }, options.server);
    const { till } = await connectTill(address, options.client);
    const items = till.list("a")[Symbol.asyncIterator]();
    await items.next();
    if (event === "leave") await items.return();
    if (event === "cut") await cut();
    const start = "start Till.list serverStream";
    await saw([start, `end ${onServer}`], [start, `end ${onClient}`]);
  });

  test("is the deadline, even where an inner interceptor outlasts it and then throws", async () => {
    const { options, saw } = bothEnds();
    const late: ServerInterceptor = async (call, next) => {
      await aborted(call.signal);
      await deny(call, next);
    };
    const { address } = await serveTill({}, { interceptors: [...options.server.interceptors, late] });
    await failureOf((await connectTill(address, options.client)).till.pay("a", { timeoutMs: 100 }));
    await saw(["start Till.pay unary", "end DeadlineExceeded"]);
  });

  test("is Busy for a request that is shed before all of it has come, and its answer waits for none of them", async () => {
    const { options, saw } = bothEnds();
    const held = gate();
    const interceptors = [...options.server.interceptors, (_, next) => held.opened.then(next)];
    const { address } = await serveTill({}, { maxTotalBytes: 100_000, interceptors });
    const { till } = await connectTill(address, { retry: false });
    expect((await failureOf(till.pay("x".repeat(300_000)))).name).toBe("Busy");
    held.open();
    await saw(["start Till.pay unary", "end Busy"], []);
  });

  test("is Cancelled for a call that was still waiting for its turn", async () => {
    const { options, saw } = bothEnds();
    const { address } = await serveTill({ pay: never }, { maxCalls: 1, ...options.server }, undefined, {
      wire: "jsonrpc",
    });
    const { till } = await connectTill(address, { wire: "jsonrpc" });
    till.pay("a").catch(() => {});
    const controller = new AbortController();
    const waiting = failureOf(till.look("b", { signal: controller.signal }));
    await saw(["start Till.pay unary"], []);
    controller.abort();
    await waiting;
    await saw(["start Till.pay unary", "start Till.look unary", "end Cancelled"], []);
  });

  test("does not come for a call that is shed before onConnect has prepared its link", async () => {
    const { options, saw } = bothEnds();
    const serving = { ...options.server, maxTotalCalls: 1, onConnect: never };
    const { till } = await connectTill((await serveTill({}, serving, undefined, { wire: "jsonrpc" })).address, {
      wire: "jsonrpc",
      retry: false,
    });
    till.pay("a").catch(() => {});
    expect((await failureOf(till.look("b"))).name).toBe("Busy");
    await saw([]);
  });

  test("comes once on the client however many attempts there are", async () => {
    const { options, saw } = bothEnds();
    const pay = () => (ran.length === 1 ? Promise.reject(new RpcError(Status.Busy)) : "");
    const { address, ran } = await serveTill({ pay }, options.server);
    await (await connectTill(address, options.client)).till.pay("a");
    const start = "start Till.pay unary";
    await saw([start, "end Busy", start, "end Ok"], [start, "end Ok"]);
  });
});

describe("interceptors", () => {
  test("run with the first outermost", async () => {
    const notes: string[] = [];
    const { address } = await serveTill({}, { interceptors: [noting(notes, "c "), noting(notes, "d ")] });
    await (await connectTill(address, { interceptors: [noting(notes, "a "), noting(notes, "b ")] })).till.pay("");
    expect(notes.map((note) => note[0]).join("")).toBe("abcddcba");
  });

  test("change metadata both ways, and leave state for the handler", async () => {
    const sign: ClientInterceptor = (call, next) => {
      call.metadata.authorization = "Bearer ada";
      return next();
    };
    const check: ServerInterceptor = async (call, next) => {
      call.state.user = `${call.metadata.authorization} of ${call.connection.certificate?.subject.CN}`;
      delete call.metadata.authorization;
      await next();
      call.sendMetadata({ servedBy: "a" });
    };
    const { address } = await serveTill(
      { pay: (_, call) => JSON.stringify([call.state.user, call.metadata]) },
      { interceptors: [check], tls: { ...identity("server"), ca, requestCert: true } },
      "tls://localhost:0",
    );
    const { till } = await connectTill(address, { interceptors: [sign], tls: { ...identity("client"), ca } });
    const received: object[] = [];
    const metadata = Object.freeze({ shop: "7" });
    const reply = await till.pay("", { metadata, onMetadata: (sent: object) => received.push(sent) });
    expect([JSON.parse(reply), received]).toEqual([["Bearer ada of billing", { shop: "7" }], [{ servedBy: "a" }]]);
  });

  test.each<[string, (call: unknown, next: () => Promise<void>) => Promise<void>]>([
    ["secret", () => Promise.reject(new Error("secret"))],
    ["An interceptor returned without calling next() or throwing", async () => {}],
    ["An interceptor called next() twice", (_, next) => next().then(next)],
  ])('fail the call with "%s", which a server keeps to its log', async (message, interceptor) => {
    const logger = recordingLogger();
    const { address } = await serveTill({}, { logger, interceptors: [interceptor] });
    const failure = await failureOf((await connectTill(address)).till.pay("a"));
    expect(failure).toMatchObject({ name: "HandlerFailed", message: expect.not.stringContaining(message) });
    expect(logger.of("error")).toMatchObject([{ fields: { err: { message } } }]);
    const { till } = await connectTill((await serveTill()).address, { interceptors: [interceptor] });
    expect(await failureOf(till.pay("a"))).toMatchObject({ name: "Internal", message });
  });

  test("may replace an error with a status that the method declares", async () => {
    const replace: ServerInterceptor = (_, next) => next().catch(() => Promise.reject(new Empty()));
    const { address } = await serveTill({ pay: () => Promise.reject(new Error()) }, { interceptors: [replace] });
    expect((await failureOf((await connectTill(address)).till.pay("a"))).name).toBe("Empty");
  });

  test("that are slow let nothing overtake a notification", async () => {
    const slow = (call: { kind: string }, next: () => Promise<void>) =>
      call.kind === "notify" ? sleep(10).then(next) : next();
    const { address, ran } = await serveTill({}, { interceptors: [slow] });
    const { till } = await connectTill(address, { interceptors: [slow] });
    await Promise.all([till.ring("1"), till.pay("2"), till.ring("3"), till.pay("4")]);
    expect(ran).toEqual(["ring 1", "pay 2", "ring 3", "pay 4"]);
  });

  test("of a notification may begin by making a call on the same connection", async () => {
    const refresh: ClientInterceptor = async (call, next) => {
      if (call.name !== "Till.look") call.metadata.token = await till.look("token");
      await next();
    };
    const { address, ran } = await serveTill();
    const { till } = await connectTill(address, { interceptors: [refresh] });
    await till.ring("a");
    await eventually(() => expect(ran).toEqual(["look token", "ring a"]));
  });

  test("do not lose a call made just before close, nor hold close past its grace", async () => {
    const held = gate();
    const slow: ClientInterceptor = (call, next) => (call.name === "Till.look" ? held.opened : sleep(5)).then(next);
    const { address, ran } = await serveTill();
    const first = await connectTill(address, { interceptors: [slow] });
    const outcomes = [first.till.pay("before"), first.connection.close(), failureOf(first.till.pay("after"))];
    expect(await Promise.all(outcomes)).toMatchObject(["before", undefined, { name: "Unavailable" }]);

    const second = await connectTill(address, { interceptors: [slow] });
    const stuck = failureOf(second.till.look("stuck"));
    await second.connection.close({ graceMs: 5 });
    held.open();
    expect([(await stuck).name, ran]).toEqual(["Unavailable", ["pay before"]]);
  });
});

describe("calls from a server to a client", () => {
  async function reversed(serving: object, calling: object = {}) {
    const { server, address } = await serveTill({}, serving);
    const ran: string[] = [];
    const { connection } = await connectTill(address, calling);
    connection.add(Till, tillHandlers({ pay: (_, call) => call.metadata.token }, ran));
    const [link] = server.connections;
    return { server, ran, till: new TillClient(link) };
  }

  test("pass the reverseInterceptors of both ends, and not the others", async () => {
    const { options, saw } = bothEnds();
    const sign: ClientInterceptor = (call, next) => {
      call.metadata.token = "from the server";
      return next();
    };
    const { till } = await reversed(
      { interceptors: [deny], reverseInterceptors: [...options.server.interceptors, sign] },
      { interceptors: [deny], reverseInterceptors: options.client.interceptors },
    );
    expect([await till.pay(""), await collect(till.list("a b"))]).toEqual(["from the server", ["a", "b"]]);
    await saw(["start Till.pay unary", "end Ok", "start Till.list serverStream", "end Ok"]);
  });

  test("can be refused by the client", async () => {
    const { till, ran } = await reversed({}, { reverseInterceptors: [deny] });
    expect([(await failureOf(till.pay("a"))).name, ran]).toEqual(["Unauthenticated", []]);
  });

  test("are not lost when the server closes while they are in an interceptor", async () => {
    const { server, till, ran } = await reversed({ reverseInterceptors: [(_, next) => sleep(5).then(next)] });
    await Promise.all([till.ring("goodbye"), server.close()]);
    await eventually(() => expect(ran).toEqual(["ring goodbye"]));
  });

  test("take only a list of functions", async () => {
    await expect(reversed({ reverseInterceptors: deny })).rejects.toThrow(/reverseInterceptors must be a list/);
  });
});
