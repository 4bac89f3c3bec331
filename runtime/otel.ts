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
import type { Method } from "./model/method.js";
import { connectNameOf, DEFAULT_CODE, grpcCodeOf } from "./protobuf/codes.js";
import { grpcMethodOf } from "./protobuf/method.js";
import { now } from "./support/timer.js";

const SCOPE = "petrel-rpc";
/** The systems that the conventions know, by the name of the wire in lower case. Any other is `petrel`. */
const SYSTEMS: Readonly<Record<string, string>> = { grpc: "grpc", "grpc-web": "grpc", connect: "connectrpc" };
const GRPC_FAULTS: readonly string[] = [
  "UNKNOWN",
  "DEADLINE_EXCEEDED",
  "UNIMPLEMENTED",
  "INTERNAL",
  "UNAVAILABLE",
  "DATA_LOSS",
];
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

interface Naming {
  readonly system: string;
  readonly name: string;
  readonly method: Method | undefined;
}

interface Observed extends Naming {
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
    const naming = namingOf(call as OutgoingCall);
    const attributes = { "rpc.method": naming.name, ...placeOf("server", (call as OutgoingCall).destination) };
    const details = (): Attributes => peerOf(call.address);
    return observe({ ...naming, parent: context.active(), attributes, details }, () => {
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
    const naming = namingOf(call as IncomingCall);
    const isKnown = naming.method !== undefined;
    const observed: Observed = {
      ...naming,
      name: isKnown ? naming.name : naming.system,
      parent: propagation.extract(ROOT_CONTEXT, call.metadata),
      attributes: { "rpc.method": isKnown ? naming.name : "_OTHER" },
      details: () => ({
        ...peerOf(call.connection.address),
        ...(isKnown ? {} : { "rpc.method_original": call.name }),
      }),
    };
    return observe(observed, next);
  };
}

/** On gRPC and Connect a method goes by its path, as it does in their other libraries. */
function namingOf({ name, method, wireName }: IncomingCall | OutgoingCall): Naming {
  const system = SYSTEMS[wireName?.toLowerCase()] ?? "petrel";
  return { system, method, name: system !== "petrel" && method?.proto ? grpcMethodOf(method).path.slice(1) : name };
}

/** A call's status in its system's words, and whether a server is to blame for it. */
function statusOf({ system, method }: Naming, error: RpcError | undefined): [code: string, isFault: boolean] {
  if (system === "petrel") {
    if (error === undefined) return ["Ok", false];
    return [error.name === "UnknownStatus" ? String(error.status) : error.name, SERVER_FAULTS.includes(error.status)];
  }
  const declared = method?.throws?.find(({ status }) => status === error?.status);
  const code = error === undefined ? "OK" : declared ? (declared.grpc ?? DEFAULT_CODE) : grpcCodeOf(error);
  return [system === "grpc" ? code : connectNameOf(code), GRPC_FAULTS.includes(code)];
}

function observer(side: "client" | "server"): (call: Observed, next: () => Promise<void>) => Promise<void> {
  const kind = side === "client" ? SpanKind.CLIENT : SpanKind.SERVER;
  const durations = histogramFor(side);
  return async (call, next) => {
    const { system, name, parent, attributes: given, details } = call;
    const attributes: Attributes = { "rpc.system.name": system, ...given };
    const span = trace.getTracer(SCOPE).startSpan(name, { kind, attributes }, parent);
    const active = trace.setSpan(parent, span);
    const startedAt = now();
    const outcome: Attributes = { "rpc.status_code": statusOf(call, undefined)[0] };
    try {
      await context.with(active, next);
    } catch (thrown) {
      const { message, cause } = thrown as RpcError;
      const [code, isFault] = statusOf(call, thrown as RpcError);
      outcome["rpc.status_code"] = code;
      if (side === "client" || isFault) {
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
