// Spans and metrics by version 1.45 of OpenTelemetry's semantic conventions for RPC.
import {
  type Attributes,
  type Context,
  context,
  type Histogram,
  type MeterProvider,
  metrics,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import type { IncomingCall } from "./call/incoming-call.js";
import type { ClientInterceptor, ServerInterceptor } from "./call/interceptors.js";
import type { OutgoingCall } from "./call/outgoing-call.js";
import type { RpcError } from "./errors/rpc-error.js";
import { Status } from "./errors/status.js";
import { now } from "./support/timer.js";

const SCOPE = "petrel-rpc";
const SYSTEM = "petrel";
const BUCKET_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** To a server, any other status is the caller's doing or an answer like another. */
const SERVER_FAULTS: readonly number[] = [
  Status.UnknownMethod,
  Status.HandlerFailed,
  Status.Internal,
  Status.DeadlineExceeded,
  Status.Unsupported,
  Status.Unavailable,
];

interface Observed {
  readonly name: string;
  readonly parent: Context;
  /** For the span and the metric both, so each has few possible values. */
  readonly attributes: Attributes;
  /** For the span alone, read when the call has ended. */
  details(): Attributes;
}

/** An interceptor that gives each call a client span and a duration, and sends its trace context as metadata. */
export function clientTelemetry(): ClientInterceptor {
  const observe = observer("client");
  return (call, next) => {
    const attributes = { "rpc.method": call.name, ...placeOf("server", (call as OutgoingCall).destination) };
    const details = (): Attributes => peerOf(call.address);
    return observe({ name: call.name, parent: context.active(), attributes, details }, () => {
      propagation.inject(context.active(), call.metadata);
      return next();
    });
  };
}

/** An interceptor that gives each call a server span and a duration, in the trace of its caller. */
export function serverTelemetry(): ServerInterceptor {
  const observe = observer("server");
  return (call, next) => {
    // A peer can send any name, and each new one would be a new time series.
    const isKnown = (call as IncomingCall).method !== undefined;
    const observed: Observed = {
      name: isKnown ? call.name : SYSTEM,
      parent: propagation.extract(ROOT_CONTEXT, call.metadata),
      attributes: { "rpc.method": isKnown ? call.name : "_OTHER" },
      details: () => ({
        ...peerOf(call.connection.address),
        ...(isKnown ? {} : { "rpc.method_original": call.name }),
      }),
    };
    return observe(observed, next);
  };
}

function observer(side: "client" | "server"): (call: Observed, next: () => Promise<void>) => Promise<void> {
  const kind = side === "client" ? SpanKind.CLIENT : SpanKind.SERVER;
  const durations = histogramFor(side);
  return async ({ name, parent, attributes: given, details }, next) => {
    const attributes: Attributes = { "rpc.system.name": SYSTEM, ...given };
    const span = trace.getTracer(SCOPE).startSpan(name, { kind, attributes }, parent);
    const active = trace.setSpan(parent, span);
    const startedAt = now();
    const outcome: Attributes = { "rpc.status_code": "Ok" };
    try {
      await context.with(active, next);
    } catch (thrown) {
      const { name, status, message, cause } = thrown as RpcError;
      const code = name === "UnknownStatus" ? String(status) : name;
      outcome["rpc.status_code"] = code;
      if (side === "client" || SERVER_FAULTS.includes(status)) {
        outcome["error.type"] = code;
        span.setStatus({ code: SpanStatusCode.ERROR, message });
        if (side === "server" && cause instanceof Error) span.recordException(cause);
      }
      throw thrown;
    } finally {
      durations().record((now() - startedAt) / 1000, { ...attributes, ...outcome }, active);
      if (span.isRecording()) span.setAttributes({ ...outcome, ...details() });
      span.end();
    }
  };
}

/** An instrument made before the SDK is registered never records, so this follows the provider. */
function histogramFor(side: "client" | "server"): () => Histogram {
  let made: { readonly provider: MeterProvider; readonly histogram: Histogram } | undefined;
  return () => {
    const provider = metrics.getMeterProvider();
    if (made?.provider === provider) return made.histogram;
    const histogram = provider.getMeter(SCOPE).createHistogram(`rpc.${side}.call.duration`, {
      description: `How long ${side === "client" ? "outgoing" : "incoming"} calls took.`,
      unit: "s",
      advice: { explicitBucketBoundaries: BUCKET_SECONDS },
    });
    made = { provider, histogram };
    return histogram;
  };
}

/** A network peer is an IP address or a socket's path, and a lone server is dialled by its host name. */
function peerOf(address = ""): Attributes {
  return /^unix:|^\w+:\/\/(\[|[\d.]+([:/]|$))/.test(address) ? placeOf("network.peer", address) : {};
}

/** The `address` and `port` attributes under a prefix. A stream, or a server in this process, has neither. */
function placeOf(prefix: string, address = ""): Attributes {
  if (address.startsWith("unix://")) return { [`${prefix}.address`]: address.slice("unix://".length) };
  const [, scheme, ipv6, host, port] = /^(\w+):\/\/(?:\[(.+?)\]|([^:/?]+))(?::(\d+))?/.exec(address) ?? [];
  if (scheme === undefined) return {};
  return {
    [`${prefix}.address`]: ipv6 ?? host,
    [`${prefix}.port`]: Number(port ?? (/^(wss|https)$/.test(scheme) ? 443 : 80)),
  };
}
