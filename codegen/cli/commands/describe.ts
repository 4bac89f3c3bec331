import { RpcError, Status } from "../../../runtime/index.js";
import { type ConnectionFlags, failureOf, withConnection } from "../call/connection.js";
import { discover } from "../call/document.js";
import { outline } from "../call/outline.js";
import { CommandError, type ExitCode, type Io } from "../io.js";

export async function run(io: Io, address: string, flags: ConnectionFlags & { json?: boolean }): Promise<ExitCode> {
  await withConnection(io, address, flags, async (connection, options) => {
    const document = await discover(connection, options());
    if (document === Status.UnknownMethod) {
      throw new CommandError("the server does not describe itself", "make it with new Server({ reflection: true })");
    }
    if (typeof document === "number") throw failureOf(new RpcError(document, "the server refused rpc.discover"));
    io.stdout(flags.json ? `${JSON.stringify(document, undefined, 2)}\n` : outline(document));
  });
  return 0;
}
