// Finds the method that the user has named, in a schema or by asking the server.
import type { CallOptions, Connection } from "../../../runtime/index.js";
import type { Method } from "../../../runtime/model/method.js";
import { Suggester } from "../../check/suggest.js";
import { CommandError, type Io, printable } from "../io.js";
import { discover, type Fields, fieldsIn, listIn } from "./document.js";
import { describedAs, typedMethodOf } from "./method.js";

export interface Found {
  readonly typed?: Method | undefined;
  /** Those that a suggestion may come from. */
  readonly methods?: readonly Fields[];
}

export async function findOnServer(
  connection: Connection,
  options: () => CallOptions,
  name: string,
  isProtobuf: boolean,
): Promise<Found> {
  if (isProtobuf) {
    const [{ reflectSchema }, { mayMean, protobufMethodOf }] = await Promise.all([
      import("./grpc-reflection.js"),
      import("./protobuf-method.js"),
    ]);
    const { schema, paths } = await reflectSchema(connection, options, (services) => {
      const meant = services.filter((service) => mayMean(name.replace(/[./][^./]*$/, ""), service));
      return meant.length > 0 ? meant : services;
    });
    return { typed: protobufMethodOf(schema, name, paths) };
  }
  // Whatever keeps the server from describing itself, the call may still work, and will report its own failure.
  const document = await discover(connection, options()).catch(() => undefined);
  const methods = listIn(fieldsIn(document).methods);
  return { typed: typedMethodOf(describedAs(methods, name) ?? {}), methods };
}

export async function findInSchema(io: Io, dir: string, name: string, isProtobuf: boolean): Promise<Found> {
  const [{ loadSchema }, { reportFindings }, { openRpcOf }, { servicesOf }] = await Promise.all([
    import("../load-schema.js"),
    import("../report/report.js"),
    import("../../json-form/openrpc.js"),
    import("../../model/declarations.js"),
  ]);
  const { schema, findings } = loadSchema(io, dir);
  if (schema === undefined) {
    await reportFindings(io, findings);
    throw new CommandError(`nothing was called, since the schema in ${dir} has errors`);
  }
  if (isProtobuf) return { typed: (await import("./protobuf-method.js")).protobufMethodOf(schema, name) };
  const methods = listIn(openRpcOf(servicesOf(schema)).methods);
  const described = describedAs(methods, name);
  if (described) return { typed: typedMethodOf(described), methods };
  throw new CommandError(`there is no method ${name} in ${dir}`, suggestion(name, methods));
}

export function suggestion(name: string, methods: readonly Fields[]): string | undefined {
  const names = methods.map((method) => printable(String(method.name)));
  const whole = names.find((known) => known.endsWith(`.${name}`));
  return new Suggester().hint(whole ?? name, names);
}
