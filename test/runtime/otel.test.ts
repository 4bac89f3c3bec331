import { context, metrics, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { RpcError, Status } from "petrel-rpc";
import { clientTelemetry, serverTelemetry } from "petrel-rpc/otel";
import { expect, onTestFinished, test } from "vitest";
import { connectProbe, probe, serveProbe } from "../support/grpc.js";
import { collect, failureOf } from "../support/peers.js";
import { connectTill, Empty, serveTill, tillOnWire, wires } from "../support/till.js";

// Made before any SDK is registered, as in an application whose imports come first.
const serving = { interceptors: [serverTelemetry()] };
const calling = { interceptors: [clientTelemetry()] };

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

function startSdk() {
  const exporter = new InMemorySpanExporter();
  const reader = new Reader();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  onTestFinished(() => {
    for (const api of [trace, metrics, context, propagation]) api.disable();
  });
  const spans = (kind?: SpanKind) =>
    exporter.getFinishedSpans().filter((span) => kind === undefined || span.kind === kind);
  const metric = async (name: string) =>
    (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics.find(({ descriptor }) => descriptor.name === name);
  return { spans, metric };
}

test("one trace runs through a client and two servers, with its baggage", async () => {
  const { spans } = startSdk();
  const tracer = trace.getTracer("shop");
  async function* list() {
    yield propagation.getActiveBaggage()?.getEntry("shop")?.value;
    tracer.startSpan("read stock").end();
  }
  const { till: stock } = await connectTill((await serveTill({ list }, serving)).address, calling);
  const front = await serveTill({ pay: async () => (await collect(stock.list(""))).join() }, serving);
  const { till } = await connectTill(front.address, calling);

  const withBaggage = propagation.setBaggage(context.active(), propagation.createBaggage({ shop: { value: "7" } }));
  const reply = await tracer.startActiveSpan("checkout", {}, withBaggage, (span) =>
    till.pay("").finally(() => span.end()),
  );

  expect(reply).toBe("7");
  const chain = spans();
  expect(chain.map(({ name, kind }) => `${SpanKind[kind]} ${name}`)).toEqual([
    "INTERNAL read stock",
    "SERVER Till.list",
    "CLIENT Till.list",
    "SERVER Till.pay",
    "CLIENT Till.pay",
    "INTERNAL checkout",
  ]);
  const ids = chain.map((span) => span.spanContext().spanId);
  expect(chain.map((span) => span.parentSpanContext?.spanId)).toEqual([...ids.slice(1), undefined]);
  expect(new Set(chain.map((span) => span.spanContext().traceId)).size).toBe(1);
  expect([chain[1].parentSpanContext?.isRemote, chain[3].parentSpanContext?.isRemote]).toEqual([true, true]);
});

test("spans and durations have the conventions' attributes, and the context travels as traceparent", async () => {
  const { spans, metric } = startSdk();
  const { address } = await serveTill({ pay: (_, call) => call.metadata.traceparent }, serving);
  const traceparent = await (await connectTill(address, calling)).till.pay("");
  const [client] = spans(SpanKind.CLIENT);
  expect(traceparent).toBe(`00-${client.spanContext().traceId}-${client.spanContext().spanId}-01`);

  const port = Number(new URL(address).port);
  const common = { "rpc.system.name": "petrel", "rpc.method": "Till.pay", "rpc.status_code": "Ok" };
  const ofClient = { ...common, "server.address": "127.0.0.1", "server.port": port };
  const peer = (port: unknown) => ({ "network.peer.address": "127.0.0.1", "network.peer.port": port });
  expect(client.attributes).toEqual({ ...ofClient, ...peer(port) });
  expect(spans(SpanKind.SERVER)[0].attributes).toEqual({ ...common, ...peer(expect.any(Number)) });

  for (const [side, attributes] of Object.entries({ client: ofClient, server: common })) {
    const { descriptor, dataPoints } = await metric(`rpc.${side}.call.duration`);
    expect([descriptor.unit, dataPoints.map((point) => point.attributes)]).toEqual(["s", [attributes]]);
    const { count, sum, buckets } = dataPoints[0].value;
    expect([count, buckets.boundaries[0], buckets.boundaries.at(-1)]).toEqual([1, 0.005, 10]);
    expect(sum).toBeGreaterThan(0);
    expect(sum).toBeLessThanOrEqual(client.duration[0] + client.duration[1] / 1e9 + 0.001);
  }
});

test("a host name is a server's address, and never its network peer's", async () => {
  const { spans } = startSdk();
  const { address } = await serveTill();
  await (await connectTill(address.replace("127.0.0.1", "localhost"), calling)).till.pay("");
  expect(spans()[0].attributes["server.address"]).toBe("localhost");
  expect(spans()[0].attributes).not.toHaveProperty(["network.peer.address"]);
});

test.each([
  ["Empty", new Empty(), false],
  ["Busy", new RpcError(Status.Busy), false],
  ["HandlerFailed", new RangeError("out of paper"), true],
])(
  "%s is one failed span to a client, and a fault to a server only if it is its own",
  async (code, thrown, isFault) => {
    const { spans } = startSdk();
    const { address } = await serveTill({ pay: () => Promise.reject(thrown) }, serving);
    expect((await failureOf((await connectTill(address, calling)).till.pay(""))).name).toBe(code);
    expect(spans(SpanKind.CLIENT)).toMatchObject([
      {
        attributes: { "rpc.status_code": code, "error.type": code },
        status: { code: SpanStatusCode.ERROR },
        events: [],
      },
    ]);
    const [{ attributes, status, events }] = spans(SpanKind.SERVER);
    expect(attributes["rpc.status_code"]).toBe(code);
    expect([
      attributes["error.type"],
      status.code,
      events.map((event) => event.attributes?.["exception.message"]),
    ]).toEqual(isFault ? [code, SpanStatusCode.ERROR, ["out of paper"]] : [undefined, SpanStatusCode.UNSET, []]);
  },
);

test("names that a server does not know make one time series between them", async () => {
  const { spans, metric } = startSdk();
  const { connection } = await connectTill((await serveTill({}, serving)).server);
  for (const name of ["a", "b", "c"]) await connection.dispatch(name, "", { metadata: { traceparent: "nonsense" } });
  expect(spans()[0]).toMatchObject({
    name: "petrel",
    attributes: { "rpc.method": "_OTHER", "rpc.method_original": "a" },
  });
  expect((await metric("rpc.server.call.duration")).dataPoints).toMatchObject([
    { attributes: { "rpc.method": "_OTHER", "error.type": "UnknownMethod" }, value: { count: 3 } },
  ]);
});

test.each(wires)("tracing breaks no call on the wire $title", async (wire) => {
  const { spans } = startSdk();
  expect(await (await tillOnWire(wire, {}, serving, calling)).till.pay("a")).toBe("a");
  expect(spans().map(({ name }) => name)).toEqual(["Till.pay", "Till.pay"]);
});

test("with no SDK, calls go as they would without it", async () => {
  const { address } = await serveTill({ pay: (_, call) => JSON.stringify(call.metadata) }, serving);
  expect(await (await connectTill(address, calling)).till.pay("")).toBe("{}");
});

test.each([
  ["grpc", "grpc", "OK", "NOT_FOUND"],
  ["connect", "connectrpc", "ok", "not_found"],
])("on %s, spans have that system's names, and share a trace", async (wire, system, ok, missing) => {
  const { spans } = startSdk();
  const { address } = await serveProbe(
    { look: () => Promise.reject(new probe.Missing("")) },
    { interceptors: [serverTelemetry()] },
  );
  const { client } = await connectProbe(address, { wire, interceptors: [clientTelemetry()] });
  await client.echo("");
  await failureOf(client.look(""));
  for (const kind of [SpanKind.CLIENT, SpanKind.SERVER]) {
    expect(
      spans(kind).map(({ name, attributes }) => [name, attributes["rpc.system.name"], attributes["rpc.status_code"]]),
    ).toEqual([
      ["probe.v1.Probe/Echo", system, ok],
      ["probe.v1.Probe/Look", system, missing],
    ]);
  }
  expect(spans(SpanKind.SERVER)[0].spanContext().traceId).toBe(spans(SpanKind.CLIENT)[0].spanContext().traceId);
});
