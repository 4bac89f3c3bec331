// Makes the two scripts of the extension: the client, and a server that needs no node_modules. Build the root first.
import { copyFileSync, rmSync } from "node:fs";
import { build } from "rolldown";

rmSync("dist", { recursive: true, force: true });
const shared = { platform: "node", tsconfig: false, external: ["vscode"] };
const output = { format: "cjs", codeSplitting: false, comments: { jsdoc: false } };
await build({ ...shared, input: "src/extension.ts", output: { ...output, file: "dist/extension.cjs" } });
// The compiler loads its libraries for patterns through `createRequire`, which a bundler cannot follow.
const followLazyLoads = {
  name: "follow-lazy-loads",
  transform: (code) =>
    code.includes("const load = createRequire(") ? code.replaceAll(/\bload\("/g, 'require("') : null,
};
await build({
  ...shared,
  input: "server.js",
  plugins: [followLazyLoads],
  output: { ...output, file: "dist/server.cjs" },
});
copyFileSync("../../LICENSE", "dist/LICENSE");
