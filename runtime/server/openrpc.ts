import type { Description } from "../model/method.js";
import { takeName } from "../support/free-name.js";
import { hexOf } from "../support/hex.js";

/** Names a reference after what it holds. */
export function titleFor(serviceNames: readonly string[]): string {
  return serviceNames.length >= 1 && serviceNames.length <= 3
    ? `${new Intl.ListFormat("en-GB").format(serviceNames)} API`
    : "API reference";
}

/** A schema has no version of its own, and OpenRPC wants one. So the caller hashes the contract, as its platform can. */
export interface Draft {
  readonly contract: string;
  finish(sha256: Uint8Array): Record<string, unknown>;
}

interface MessageSchema {
  readonly properties: Readonly<Record<string, { readonly description?: string; readonly deprecated?: true }>>;
  readonly required?: readonly string[];
}

/** The fields of a request, as OpenRPC lists params. */
function paramsOf({ properties, required }: MessageSchema, names: readonly string[]): object[] {
  const needed = new Set(required);
  return names.map((name) => {
    const { description, deprecated, ...schema } = properties[name] ?? {};
    const notes = { ...(description && { description }), ...(deprecated && { deprecated }) };
    return { name, ...notes, schema, required: needed.has(name) };
  });
}

/** Merges services, and the types that they reach, into one OpenRPC document. `more` is methods already in its form. */
export function openRpcDraft(services: readonly Description[], more: readonly object[] = []): Draft {
  const names = new Map<Description | string, string>();
  const taken = new Set<string>();
  const waiting: [name: string, type: Description][] = [];

  function nameOf(type: Description): string {
    // Each generated file has its own copy of forms such as `timestamp`.
    const identity = type.uses === undefined ? `${type.name} ${type.json}` : type;
    let name = names.get(identity);
    if (name === undefined) {
      name = takeName(type.name, taken);
      names.set(identity, name);
      waiting.push([name, type]);
    }
    return name;
  }

  function read({ json, uses }: Description): unknown {
    const used = uses?.() ?? [];
    return JSON.parse(json, (key, value) => {
      const request = key === "params" ? used[Number(value.$fieldsOf)] : undefined;
      if (request !== undefined) return paramsOf(read(request) as MessageSchema, value.names);
      const type = key === "$ref" && typeof value === "string" ? used[Number(value)] : undefined;
      return type === undefined ? value : `#/components/schemas/${nameOf(type)}`;
    });
  }

  const parts = services.map((service) => read(service) as { description?: string; methods: object[] });
  const methods = [...parts.flatMap((part) => part.methods), ...more];
  const schemas: [string, unknown][] = [];
  for (const [name, type] of waiting) schemas.push([name, read(type)]);
  const components = { schemas: Object.fromEntries(schemas) };

  const finish = (sha256: Uint8Array): Record<string, unknown> => ({
    openrpc: "1.3.2",
    info: { title: titleFor(services.map(({ name }) => name)), version: hexOf(sha256.subarray(0, 6)) },
    "x-services": services.map(({ name }, index) => ({ name, description: parts[index]?.description })),
    methods,
    components,
  });
  return { contract: JSON.stringify([methods, components]), finish };
}
