// A method for gRPC and Connect. They carry protobuf, so it needs the codecs that `generate` would write.
import { posix } from "node:path";
import { compileFunction } from "node:vm";
import { ts } from "ts-morph";
import { toJsonValue } from "../../../runtime/codec/json.js";
import type { ProtoMethod, ProtoService } from "../../../runtime/codec/proto-shape.js";
import * as main from "../../../runtime/index.js";
import { defaultLimits } from "../../../runtime/model/limits.js";
import type { DeclaredStatus, Method, Service } from "../../../runtime/model/method.js";
import * as v1 from "../../../runtime/v1.js";
import { Suggester } from "../../check/suggest.js";
import { emit } from "../../emit/emit.js";
import { declarationName, methodName, outputPath } from "../../emit/names.js";
import { servicesOf } from "../../model/declarations.js";
import type { Method as MethodDeclaration, Schema } from "../../model/model.js";
import { protoFormOf } from "../../proto-form/form.js";
import { CommandError, printable } from "../io.js";

const RUNTIME: Readonly<Record<string, unknown>> = { "petrel-rpc": main, "petrel-rpc/v1": v1 };

/** Whether what the user typed may stand for a dotted name: all of it or its end, in any case. */
export function mayMean(typed: string, name: string): boolean {
  const dotted = (text: string): string => `.${text.replace(/^\//, "").replace("/", ".").toLowerCase()}`;
  return dotted(name).endsWith(dotted(typed));
}

/** Takes a wire name, an alias or a path. `paths` are those that a server has given. */
export function protobufMethodOf(schema: Schema, name: string, paths?: ReadonlyMap<MethodDeclaration, string>): Method {
  const form = protoFormOf(schema, "paths");
  const all = servicesOf(schema).flatMap((service) =>
    service.methods.map((method) => {
      const path = paths?.get(method) ?? (form.methods.get(method)?.path as string);
      return { service, method, path, names: [path.slice(1), path, method.wireName, ...method.aliases] };
    }),
  );
  const exact = all.filter(({ names }) => names.includes(name));
  const found = exact.length > 0 ? exact : all.filter(({ names }) => names.some((one) => mayMean(name, one)));
  const shown = (some: typeof all): string[] => some.map(({ path }) => printable(path.slice(1)));
  const [first, second] = found;
  if (first === undefined) throw new CommandError(`there is no method ${name}`, new Suggester().hint(name, shown(all)));
  if (second !== undefined)
    throw new CommandError(`${name} could be several methods`, `name one of ${shown(found).join(", ")}`, 2);

  const exports = loadGenerated(schema)(outputPath(first.service.file, "main"));
  const { methods } = exports[declarationName(first.service)] as Service<Record<string, unknown>>;
  const method = methods[methodName(first.method)] as Method;
  const [describe, index] = method.proto as NonNullable<Method["proto"]>;
  const [file, ...shapes] = describe();
  const [, ...types] = shapes[index] as ProtoMethod;
  const atPath: ProtoService = () => [file, [first.path, ...types]];
  return { ...method, proto: [atPath, 0], throws: (method.throws ?? []).map(withJsonDetails) };
}

function withJsonDetails(declared: DeclaredStatus): DeclaredStatus {
  const { details } = declared;
  const create = (value: unknown): main.RpcError =>
    Object.assign(declared.create(value), { details: details && toJsonValue(details, value, defaultLimits) });
  return { ...declared, create };
}

/** Runs generated code from memory, each file when it is first asked for. */
function loadGenerated(schema: Schema): (path: string) => Record<string, unknown> {
  const { files, findings } = emit(schema, { importExt: "ts" });
  if (findings[0] !== undefined) throw new CommandError(printable(findings[0].message), findings[0].hint);
  const texts = new Map(files.map(({ path, text }) => [path, text]));
  const modules = new Map<string, Record<string, unknown>>();
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022, esModuleInterop: false };
  return function load(path): Record<string, unknown> {
    const exports = modules.get(path) ?? {};
    if (modules.has(path)) return exports;
    modules.set(path, exports);
    const { outputText } = ts.transpileModule(texts.get(path) as string, { compilerOptions });
    const require = (name: string): unknown => RUNTIME[name] ?? load(posix.join(posix.dirname(path), name));
    compileFunction(outputText, ["exports", "require"])(exports, require);
    return exports;
  };
}
