// A method as gRPC and Connect see it. Nothing here loads a protobuf library.

import type { Codec } from "../codec/codec.js";
import type { ProtoMethod, ProtoService, ProtoType } from "../codec/proto-shape.js";
import { Reader, readMessage } from "../codec/reader.js";
import { close, open } from "../codec/writer.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import type { DeclaredStatus, Method, Service } from "../model/method.js";
import { DEFAULT_CODE } from "./codes.js";

/** A codec whose bytes are always those of a protobuf message, so it is never `raw`. */
export interface ProtoCodec extends Codec {
  readonly type: ProtoType;
  /** The message's full name. */
  readonly typeName: string;
  /** An `Any` in ProtoJSON may hold each type that this reaches. */
  readonly service: ProtoService;
}

export interface GrpcStatus {
  readonly declared: DeclaredStatus;
  /** The name of its code, such as `NOT_FOUND`. */
  readonly code: string;
  readonly details: ProtoCodec | undefined;
}

export interface GrpcMethod {
  /** `/package.Service/Method`. */
  readonly path: string;
  /** Further paths that a server answers at. */
  readonly aliases: readonly string[];
  readonly request: ProtoCodec;
  readonly response: ProtoCodec;
  readonly statuses: readonly GrpcStatus[];
}

const known = new WeakMap<Method, GrpcMethod>();

/** Throws `Unsupported` for a method that has no `proto`. */
export function grpcMethodOf(method: Method): GrpcMethod {
  let found = known.get(method);
  if (found === undefined) {
    found = describe(method);
    known.set(method, found);
  }
  return found;
}

function describe({ name, proto, request, response, throws = [] }: Method): GrpcMethod {
  const shape = proto?.[0]()[proto[1] + 1];
  if (proto === undefined || shape === undefined) throw notGenerated(name, "gRPC and Connect");
  const [path, requestType, responseType, details = [], aliases = []] = shape as ProtoMethod;
  const typed = (codec: Codec | undefined, type: ProtoType): ProtoCodec => ({
    ...asMessage(codec),
    type,
    typeName: typeNameOf(type),
    service: proto[0],
  });
  const statuses = throws.map((declared, index) => ({
    declared,
    code: declared.grpc ?? DEFAULT_CODE,
    details: declared.details && typed(declared.details, details[index] as ProtoType),
  }));
  return { path, aliases, request: typed(request, requestType), response: typed(response, responseType), statuses };
}

const byPath = new WeakMap<Service<unknown>, ReadonlyMap<string, Method>>();

/** By every path that they answer at. A service that was generated before gRPC has none. */
export function describedMethodsOf(service: Service<unknown>): ReadonlyMap<string, Method> {
  let methods = byPath.get(service);
  if (methods === undefined) {
    const described = Object.values<Method>(service.methods).filter(({ proto }) => proto !== undefined);
    const pathsOf = ({ path, aliases }: GrpcMethod): string[] => [path, ...aliases];
    methods = new Map(described.flatMap((method) => pathsOf(grpcMethodOf(method)).map((path) => [path, method])));
    byPath.set(service, methods);
  }
  return methods;
}

const wrappers = new WeakMap<Codec, Codec>();

/** Gives the codec of the message that carries a payload. */
export function asMessage(codec: Codec | undefined): Codec {
  if (!codec?.raw) return codec ?? emptyCodec;
  const wrapper = wrappers.get(codec) ?? wrapRaw(codec);
  wrappers.set(codec, wrapper);
  return wrapper;
}

export function notGenerated(subject: string, need: string): RpcError {
  const message = `${subject} has no protobuf description for ${need}; regenerate its code with \`petrel-rpc generate\``;
  return new RpcError(Status.Unsupported, message);
}

export function typeNameOf(type: ProtoType): string {
  if (typeof type === "string") return type;
  const [[, packageName], name] = type();
  return `${packageName}.${name}`;
}

/** No value, as `google.protobuf.Empty`. */
const emptyCodec: Codec = {
  toJson: () => null,
  fromJson: () => undefined,
  write: () => undefined,
  read(reader, depth) {
    while (reader.next()) reader.skip(depth);
  },
};

/** Text or bytes, as field 1 of a message. */
function wrapRaw({ toJson, fromJson, write, read }: Codec): Codec {
  return {
    toJson,
    fromJson,
    write(writer, value, depth) {
      // An empty value is checked, and left out.
      if ((value as ArrayLike<unknown> | undefined)?.length === 0) return write(writer, value, depth);
      const offset = open(writer, 10);
      write(writer, value, depth);
      close(writer, offset);
    },
    read(reader, depth) {
      let content: Uint8Array = reader.bytes.subarray(0, 0);
      while (reader.next()) {
        if (reader.field === 1) content = readMessage(reader, takeContent, depth);
        else reader.skip(depth);
      }
      return read(new Reader(content, reader.limits, reader.shares), depth);
    },
  };
}

function takeContent(reader: Reader): Uint8Array {
  const content = reader.bytes.subarray(reader.pos, reader.end);
  reader.pos = reader.end;
  return content;
}
