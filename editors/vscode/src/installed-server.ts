import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";

/** The command of the petrel-rpc that Node would load from a folder, unless that release has no language server. */
export function installedServer(folder: string): string | undefined {
  const installed = join(folder, "node_modules/petrel-rpc");
  if (!existsSync(join(installed, "package.json"))) {
    return dirname(folder) === folder ? undefined : installedServer(dirname(folder));
  }
  const cli = join(realpathSync(installed), "dist/codegen/cli");
  return existsSync(join(cli, "commands/lsp.js")) ? join(cli, "main.js") : undefined;
}
