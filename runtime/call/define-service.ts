import type { ProtoService } from "../codec/proto-shape.js";
import type { DeclaredStatus, Description, Method, Service } from "../model/method.js";

/** A method as generated code writes it, with its statuses given by their classes. */
export interface MethodDefinition extends Omit<Method, "throws"> {
  readonly throws?: readonly { readonly "~status": DeclaredStatus }[];
}

/** As code that was generated before gRPC calls it. */
export function service<Handlers>(
  name: string,
  definitions: { readonly [Key in keyof NoInfer<Handlers>]: MethodDefinition },
): Service<Handlers>;
export function service<Handlers>(
  name: string,
  definitions: { readonly [Key in keyof NoInfer<Handlers>]: MethodDefinition },
  proto: ProtoService,
): Service<Handlers>;
export function service<Handlers>(
  name: string,
  definitions: Readonly<Record<string, MethodDefinition>>,
  proto?: ProtoService,
): Service<Handlers> {
  const methods: Record<string, Method> = {};
  for (const [index, [key, { throws = [], ...method }]] of Object.entries(definitions).entries()) {
    methods[key] = { ...method, throws: throws.map((declared) => declared["~status"]), proto: proto && [proto, index] };
  }
  return { name, methods: methods as Service<Handlers>["methods"] };
}

export function described<Handlers>(bare: Service<Handlers>, description: Description): Service<Handlers> {
  return { ...bare, "~description": description };
}
