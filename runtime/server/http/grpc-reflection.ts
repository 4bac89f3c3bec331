// gRPC's reflection service. It is a service like any other, so interceptors and `onConnect` guard it.
import { service } from "../../call/define-service.js";
import type { ProtoMethod } from "../../codec/proto-shape.js";
import { looseText } from "../../codec/utf8.js";
import type { PeerLink } from "../../link/link.js";
import type { Items } from "../../model/call.js";
import type { Service } from "../../model/method.js";
import { GRPC_CODES } from "../../protobuf/codes.js";
import { type Field, messageBytes, readFields, writeFields } from "../../protobuf/fields.js";
import { health } from "../../protobuf/health.js";
import { describedMethodsOf } from "../../protobuf/method.js";
import type { Reflection } from "../../protobuf/reflection.js";
import { REFLECTION_PATHS } from "../../protobuf/reflection-paths.js";

interface Handlers {
  info(requests: AsyncIterable<Uint8Array>): Items<Uint8Array>;
}

const services = REFLECTION_PATHS.map((path) => {
  const info = { name: path.slice(1), kind: "duplex", request: messageBytes, response: messageBytes } as const;
  const shape: ProtoMethod = [path, "google.protobuf.Empty", "google.protobuf.Empty"];
  return { path, service: service<Handlers>("ServerReflection", { info }, () => [["", ""], shape]) };
});

/** A server only ever gains services, so their number tells whether its descriptors are still good. */
const known = new WeakMap<object, { readonly count: number; readonly reflection: Reflection }>();

/** Adds the service to the link of a request that is for it. */
export function reflectOn(link: PeerLink, path: string): void {
  const asked = services.find((one) => path.endsWith(one.path));
  if (asked === undefined) return;
  link.add(asked.service, {
    async *info(requests) {
      const reflection = await reflectionOn(link.endpoint.router.services);
      for await (const request of requests) yield writeFields([[2, request], answer(reflection, request)]);
    },
  });
}

async function reflectionOn(served: readonly Service<unknown>[]): Promise<Reflection> {
  const { reflectionOf } = await import("../../protobuf/reflection.js");
  let entry = known.get(served);
  if (entry?.count !== served.length) {
    const own = served.flatMap((one) => [...describedMethodsOf(one)]);
    const hasHealth = own.some(([path]) => describedMethodsOf(health).has(path));
    const methods = [...own, ...(hasHealth ? [] : describedMethodsOf(health))].map(([, method]) => method);
    entry = { count: served.length, reflection: reflectionOf(new Set(methods)) };
    known.set(served, entry);
  }
  return entry.reflection;
}

/** The numbers are those of `ServerReflectionRequest` and `ServerReflectionResponse`. */
function answer(reflection: Reflection, request: Uint8Array): Field {
  const { 3: file, 4: symbol, 5: extension, 6: extended, 7: list } = readFields(request) ?? [];
  const text = (given: Uint8Array[]): string => looseText(given.at(-1) as Uint8Array);
  const failure = (code: string, message: string): Field => [
    7,
    writeFields([
      [1, GRPC_CODES.indexOf(code)],
      [2, message],
    ]),
  ];
  if (list) return [6, writeFields(reflection.services.map((name) => [1, writeFields([[1, name]])]))];
  const subject = file ?? symbol ?? extended;
  if (subject === undefined) {
    return extension
      ? failure("NOT_FOUND", "There are no extensions")
      : failure("INVALID_ARGUMENT", "Nothing was asked");
  }
  const files = file ? reflection.fileByName(text(file)) : reflection.fileContaining(text(subject));
  if (files === undefined) return failure("NOT_FOUND", `${text(subject).slice(0, 200)} was not found`);
  return extended ? [5, writeFields([[1, text(extended)]])] : [4, writeFields(files.map((bytes) => [1, bytes]))];
}
