import { posix } from "node:path";
import { streamsRequests, streamsResponses } from "../../runtime/model/method.js";
import { type ImportExt, importSpecifier, methodName, type Output, outputPath } from "../emit/names.js";
import { Scope } from "../emit/scope.js";
import { typeText } from "../emit/types-view.js";
import type { Method, SchemaFile } from "../model/model.js";

/** Absolute paths with forward slashes. */
export interface StubPaths {
  readonly file: string;
  readonly generated: string;
  readonly importExt: ImportExt;
}

/** The names of the user's file. What that already imports is used as it is. */
export class StubScope extends Scope {
  readonly #paths: StubPaths;
  readonly #imported: ReadonlyMap<string, string>;

  /** `imported` gives the local name for `importKey(specifier, name)`. */
  constructor(paths: StubPaths, declared: readonly string[], imported: ReadonlyMap<string, string>) {
    super(paths.file, paths.importExt, declared);
    this.#paths = paths;
    this.#imported = imported;
  }

  override specifierOf(file: SchemaFile, output: Output): string {
    return importSpecifier(
      this.#paths.file,
      posix.join(this.#paths.generated, outputPath(file, output)),
      this.#paths.importExt,
    );
  }

  override import(specifier: string, name: string, use: "type" | "value"): string {
    return this.#imported.get(importKey(specifier, name)) ?? super.import(specifier, name, use);
  }
}

export function importKey(specifier: string, name: string): string {
  return `${specifier.replace(/\.[jt]s$/, "")} ${name}`;
}

export interface HandlerView {
  readonly name: string;
  readonly isGenerator: boolean;
  readonly parameters: string;
  readonly result: string | undefined;
  readonly failure: string;
}

/** With a scope, the types are written out and imported through it. */
export function handlerView(method: Method, scope?: Scope): HandlerView {
  const isGenerator = streamsResponses(method.kind);
  const many = streamsRequests(method.kind);
  // The underscores keep `noUnusedParameters` quiet until the handler is written.
  const request = many ? "_requests" : "_request";
  const view = { name: methodName(method), isGenerator, failure: `${method.wireName} is not implemented` };
  if (scope === undefined)
    return { ...view, parameters: method.request ? `${request}, _call` : "_call", result: undefined };

  const item = method.request && typeText({ scope }, method.request);
  const first = item && `${request}: ${many ? `${scope.global("AsyncIterable")}<${item}>` : item}, `;
  const response = method.response ? typeText({ scope }, method.response, "input") : "void";
  return {
    ...view,
    parameters: `${first ?? ""}_call: ${scope.import("petrel-rpc", "Call", "type")}`,
    result: `${scope.global(isGenerator ? "AsyncIterable" : "Promise")}<${response}>`,
  };
}
