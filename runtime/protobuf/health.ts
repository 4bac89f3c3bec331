// The contract of `grpc.health.v1.Health`.
import type { ProtoFile, ProtoService, ProtoType } from "../codec/proto-shape.js";
import type { Method, Service } from "../model/method.js";
import { messageBytes } from "./fields.js";

export const HEALTH_STATUSES = { UNKNOWN: 0, SERVING: 1, NOT_SERVING: 2, SERVICE_UNKNOWN: 3 } as const;

const file: ProtoFile = ["grpc/health/v1/health.proto", "grpc.health.v1"];
const status: ProtoType = () => [file, "HealthCheckResponse.ServingStatus", HEALTH_STATUSES];
const request: ProtoType = () => [file, "HealthCheckRequest", [[1, "service", "string"]]];
const response: ProtoType = () => [file, "HealthCheckResponse", [[1, "status", status]]];
const shape: ProtoService = () => [
  file,
  ["/grpc.health.v1.Health/Check", request, response],
  ["/grpc.health.v1.Health/Watch", request, response],
];

function method(name: string, kind: Method["kind"], index: number): Method {
  return { name, kind, request: messageBytes, response: messageBytes, proto: [shape, index] };
}

export const health: Service<unknown> = {
  name: "Health",
  methods: { check: method("Health.check", "unary", 0), watch: method("Health.watch", "serverStream", 1) },
};
