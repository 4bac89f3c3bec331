import { type CallOptions, type Connection, RpcError, Status } from "../../../runtime/index.js";
import { type ConnectionFlags, failureOf, speaksProtobuf, withConnection } from "../call/connection.js";
import { discover, type Fields } from "../call/document.js";
import { outline } from "../call/outline.js";
import { CommandError, type ExitCode, type Io } from "../io.js";

export async function run(io: Io, address: string, flags: ConnectionFlags & { json?: boolean }): Promise<ExitCode> {
  await withConnection(io, address, flags, async (connection, options) => {
    const document = await (speaksProtobuf(flags) ? reflect(connection, options) : discover(connection, options()));
    if (document === Status.UnknownMethod) {
      throw new CommandError("the server does not describe itself", "make it with new Server({ reflection: true })");
    }
    if (typeof document === "number") throw failureOf(new RpcError(document, "the server refused rpc.discover"));
    io.stdout(flags.json ? `${JSON.stringify(document, undefined, 2)}\n` : outline(document));
  });
  return 0;
}

/** The document of the schema that `import` would make of the server's files. */
async function reflect(connection: Connection, options: () => CallOptions): Promise<Fields> {
  const [{ reflectSchema }, { openRpcOf }, { servicesOf }] = await Promise.all([
    import("../call/grpc-reflection.js"),
    import("../../json-form/openrpc.js"),
    import("../../model/declarations.js"),
  ]);
  return openRpcOf(servicesOf((await reflectSchema(connection, options, (services) => services)).schema));
}
