// Makes protobuf's descriptors of the shapes in generated code.
import { create, createFileRegistry, createRegistry, type DescFile, type Registry } from "@bufbuild/protobuf";
import * as wkt from "@bufbuild/protobuf/wkt";
import type { ProtoField, ProtoFile, ProtoType } from "../codec/proto-shape.js";
import { type Method, streamsRequests, streamsResponses } from "../model/method.js";
import { freeName, takeName } from "../support/free-name.js";
import { grpcMethodOf, typeNameOf } from "./method.js";
import { mapEntryName, usualFieldName } from "./names.js";

const { FieldDescriptorProto_Label: Label, FieldDescriptorProto_Type: Kind } = wkt;

const wellKnownFiles: readonly DescFile[] = [
  wkt.file_google_protobuf_any,
  wkt.file_google_protobuf_api,
  wkt.file_google_protobuf_descriptor,
  wkt.file_google_protobuf_duration,
  wkt.file_google_protobuf_empty,
  wkt.file_google_protobuf_field_mask,
  wkt.file_google_protobuf_source_context,
  wkt.file_google_protobuf_struct,
  wkt.file_google_protobuf_timestamp,
  wkt.file_google_protobuf_type,
  wkt.file_google_protobuf_wrappers,
];
const wellKnown = createRegistry(...wellKnownFiles);

interface Reference {
  readonly type: wkt.FieldDescriptorProto_Type;
  readonly typeName?: string;
}

/** The files of some methods and types. Each holds only what those reach. */
export class DescriptorBuilder {
  readonly #files = new Map<string, wkt.FileDescriptorProto>();
  readonly #paths = new Set(wellKnownFiles.map(({ proto }) => proto.name));
  /** By full name. One that only encloses a type that is reached stays empty. */
  readonly #messages = new Map<string, wkt.DescriptorProto>();
  readonly #reached = new Set<string>();
  /** A queue, since a long chain of types would overflow the stack. */
  readonly #pending: Exclude<ProtoType, string>[] = [];

  addType(type: ProtoType): void {
    const name = typeNameOf(type);
    if (typeof type === "string" || this.#reached.has(name)) return;
    this.#reached.add(name);
    this.#pending.push(type);
  }

  addMethod(method: Method): void {
    const { path, request, response, statuses } = grpcMethodOf(method);
    const file = this.#fileOf(request.service()[0]);
    const [serviceName, name] = path.slice(file.package.length + 2).split("/") as [string, string];
    let service = file.service.find((each) => each.name === serviceName);
    if (service === undefined) {
      service = create(wkt.ServiceDescriptorProtoSchema, { name: serviceName });
      file.service.push(service);
    }
    for (const { details } of statuses) if (details) this.#refer(file, details.type);
    for (const { type } of [request, response]) this.#refer(file, type);
    const described = create(wkt.MethodDescriptorProtoSchema, {
      name,
      inputType: `.${request.typeName}`,
      outputType: `.${response.typeName}`,
      ...(streamsRequests(method.kind) && { clientStreaming: true }),
      ...(streamsResponses(method.kind) && { serverStreaming: true }),
      ...(method.idempotent && { options: { idempotencyLevel: wkt.MethodOptions_IdempotencyLevel.IDEMPOTENT } }),
    });
    if (!service.method.some((other) => other.name === name)) service.method.push(described);
  }

  /** All that was added, and the well-known types. */
  build(): { readonly registry: Registry; readonly files: ReadonlyMap<string, DescFile> } {
    for (let type = this.#pending.pop(); type !== undefined; type = this.#pending.pop()) this.#define(type);
    const protos = new Map([...this.#files.values()].map((file) => [file.name, file]));
    const files = new Map(wellKnownFiles.map((file) => [file.proto.name, file]));
    const link = (path: string): DescFile => {
      const proto = protos.get(path) as wkt.FileDescriptorProto;
      const file = files.get(path) ?? (createFileRegistry(proto, link).getFile(path) as DescFile);
      files.set(path, file);
      return file;
    };
    for (const path of protos.keys()) link(path);
    return { registry: createRegistry(...files.values()), files };
  }

  #fileOf([path, packageName]: ProtoFile): wkt.FileDescriptorProto {
    const key = `${packageName} ${path}`;
    // Schemas that were generated apart may each have a file of this path.
    const file =
      this.#files.get(key) ??
      create(wkt.FileDescriptorProtoSchema, {
        name: takeName(path, this.#paths),
        package: packageName,
        syntax: "proto3",
      });
    this.#files.set(key, file);
    return file;
  }

  #refer(from: wkt.FileDescriptorProto, type: ProtoType): Reference {
    const dependOn = (path: string): void => {
      if (path !== from.name && !from.dependency.includes(path)) from.dependency.push(path);
    };
    const typeName = `.${typeNameOf(type)}`;
    if (typeof type !== "string") {
      const [file, , members] = type();
      this.addType(type);
      dependOn(this.#fileOf(file).name);
      return { type: Array.isArray(members) ? Kind.MESSAGE : Kind.ENUM, typeName };
    }
    if (!type.includes(".")) return { type: Kind[type.toUpperCase() as keyof typeof Kind] };
    const standard = wellKnown.get(type);
    if (standard === undefined) throw new Error(`${type} is not one of protobuf's own types`);
    dependOn(standard.file.proto.name);
    return { type: standard.kind === "enum" ? Kind.ENUM : Kind.MESSAGE, typeName };
  }

  #define(type: Exclude<ProtoType, string>): void {
    const [place, name, members] = type();
    const file = this.#fileOf(place);
    const names = name.split(".");
    if (Array.isArray(members)) {
      this.#addFields(file, name, this.#messageAt(file, names), members);
      return;
    }
    const value = Object.entries(members).map(([name, number]) => ({ name, number: number as number }));
    const described = create(wkt.EnumDescriptorProtoSchema, { name: names.pop() as string, value });
    (names.length > 0 ? this.#messageAt(file, names) : file).enumType.push(described);
  }

  #messageAt(file: wkt.FileDescriptorProto, names: readonly string[]): wkt.DescriptorProto {
    const fullName = [file.package, ...names].join(".");
    let message = this.#messages.get(fullName);
    if (message === undefined) {
      message = create(wkt.DescriptorProtoSchema, { name: names.at(-1) as string });
      this.#messages.set(fullName, message);
      (names.length > 1 ? this.#messageAt(file, names.slice(0, -1)).nestedType : file.messageType).push(message);
    }
    return message;
  }

  #addFields(file: wkt.FileDescriptorProto, owner: string, message: wkt.DescriptorProto, fields: ProtoField[]): void {
    const oneofs: string[] = [];
    for (const [number, jsonName, type, label = "", name = usualFieldName(jsonName)] of fields) {
      const [kind, detail = ""] = label.split(" ");
      let held = this.#refer(file, type);
      if (kind === "map") {
        message.nestedType.push(mapEntry(mapEntryName(name), this.#refer(file, detail), held));
        held = { type: Kind.MESSAGE, typeName: `.${file.package}.${owner}.${mapEntryName(name)}` };
      }
      if (kind === "oneof" && !oneofs.includes(detail)) oneofs.push(detail);
      const field = create(wkt.FieldDescriptorProtoSchema, {
        ...held,
        name,
        number,
        jsonName,
        label: kind === "map" || kind === "repeated" ? Label.REPEATED : Label.OPTIONAL,
        ...(kind === "oneof" && { oneofIndex: oneofs.indexOf(detail) }),
        ...(kind === "optional" && { proto3Optional: true }),
      });
      message.field.push(field);
    }
    // An `optional` field is described as alone in a oneof, and those follow the true ones.
    const isTaken = (name: string): boolean => oneofs.includes(name) || message.field.some((one) => one.name === name);
    for (const field of message.field.filter(({ proto3Optional }) => proto3Optional)) {
      field.oneofIndex = oneofs.push(freeName(`_${field.name}`, isTaken)) - 1;
    }
    message.oneofDecl = oneofs.map((name) => create(wkt.OneofDescriptorProtoSchema, { name }));
  }
}

function mapEntry(name: string, key: Reference, value: Reference): wkt.DescriptorProto {
  const field = Object.entries({ key, value }).map(([name, held], index) => ({
    ...held,
    name,
    jsonName: name,
    number: index + 1,
    label: Label.OPTIONAL,
  }));
  return create(wkt.DescriptorProtoSchema, { name, field, options: { mapEntry: true } });
}
