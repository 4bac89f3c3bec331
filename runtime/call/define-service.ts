import type { DeclaredStatus, Description, Method, Service } from "../model/method.js";

/** A method as generated code writes it, with its statuses given by their classes. */
export interface MethodDefinition extends Omit<Method, "throws"> {
  readonly throws?: readonly { readonly "~status": DeclaredStatus }[];
}

export function service<Handlers>(
  name: string,
  definitions: { readonly [Key in keyof NoInfer<Handlers>]: MethodDefinition },
): Service<Handlers> {
  const methods: Record<string, Method> = {};
  for (const [key, { throws = [], ...method }] of Object.entries<MethodDefinition>(definitions)) {
    methods[key] = { ...method, throws: throws.map((declared) => declared["~status"]) };
  }
  return { name, methods: methods as Service<Handlers>["methods"] };
}

export function described<Handlers>(bare: Service<Handlers>, description: Description): Service<Handlers> {
  return { ...bare, "~description": description };
}
