import { Writable } from "node:stream";
import { CommandError, type ExitCode, type Io } from "../io.js";
import { serve } from "../lsp/server.js";

export function run(io: Io): Promise<ExitCode> {
  const input = io.stdin?.();
  if (input === undefined) throw new CommandError("the language server needs standard input");
  if (input.isTTY) io.stderr("waiting for an editor to speak the Language Server Protocol; see docs/editors.md\n");
  io.signal?.addEventListener("abort", () => input.destroy(), { once: true });
  const output = new Writable({
    write(chunk, _encoding, done) {
      io.stdout(chunk);
      done();
    },
  });
  return serve(input, output);
}
