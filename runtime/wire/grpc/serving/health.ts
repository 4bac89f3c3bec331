// gRPC's health service. Like `/healthz` it is answered before `onConnect` and interceptors, as a probe has no token.
import { looseText } from "../../../codec/utf8.js";
import type { CalleeExchange, CallHead, IncomingPort, Service } from "../../../contracts.js";
import { RpcError } from "../../../errors/rpc-error.js";
import { Status } from "../../../errors/status.js";
import { readFields, writeFields } from "../../../protobuf/fields.js";
import { HEALTH_STATUSES, health } from "../../../protobuf/health.js";
import { describedMethodsOf } from "../../../protobuf/method.js";
import { ignore } from "../../../support/deferred.js";

export function answerHealth(
  services: readonly Service<unknown>[],
  { kind, refusal }: CallHead,
  request: Uint8Array,
  exchange: CalleeExchange<Uint8Array>,
): IncomingPort {
  const report = (status: keyof typeof HEALTH_STATUSES): Uint8Array => writeFields([[1, HEALTH_STATUSES[status]]]);
  const fields = readFields(request);
  const name = looseText(fields?.[1]?.at(-1) ?? new Uint8Array(0));
  const paths = [...services, health].flatMap((service) => [...describedMethodsOf(service).keys()]);
  const isKnown = name === "" || paths.some((path) => path.startsWith(`/${name}/`));
  if (refusal !== undefined || fields === undefined) {
    exchange.fail(refusal ?? new RpcError(Status.Invalid, "The request is malformed"));
  } else if (kind === "serverStream") {
    exchange.flow?.sendItem(report(isKnown ? "SERVING" : "SERVICE_UNKNOWN"));
  } else if (isKnown) {
    exchange.reply(Status.Ok, report("SERVING"), undefined);
  } else {
    exchange.fail(Object.assign(new RpcError(Status.UnknownMethod, "No such service"), { grpcCode: "NOT_FOUND" }));
  }
  const abort = (reason: RpcError): void => {
    if (reason.name === "Unavailable") exchange.flow?.sendItem(report("NOT_SERVING"));
    exchange.fail(reason);
  };
  return { receiveItem: ignore, endItems: ignore, resume: ignore, shed: ignore, abort };
}
