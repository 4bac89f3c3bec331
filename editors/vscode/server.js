// The server that the extension carries: `petrel-rpc lsp` without the other commands.
import { serve } from "../../dist/codegen/cli/lsp/server.js";

serve(process.stdin, process.stdout).then((code) => {
  process.exitCode = code;
});
