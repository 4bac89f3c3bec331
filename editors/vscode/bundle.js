// Makes the two scripts of the extension: the client, and a server that needs no node_modules. Build the root first.
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "rolldown";

rmSync("dist", { recursive: true, force: true });
const shared = { platform: "node", tsconfig: false, external: ["vscode"] };
const output = { format: "cjs", codeSplitting: false, comments: { jsdoc: false } };
const client = await build({ ...shared, input: "src/extension.ts", output: { ...output, file: "dist/extension.cjs" } });
// The compiler loads its libraries for patterns through `createRequire`, which a bundler cannot follow.
const followLazyLoads = {
  name: "follow-lazy-loads",
  transform: (code) =>
    code.includes("const load = createRequire(") ? code.replaceAll(/\bload\("/g, 'require("') : null,
};
const server = await build({
  ...shared,
  input: "server.js",
  plugins: [followLazyLoads],
  output: { ...output, file: "dist/server.cjs" },
});
copyFileSync("../../LICENSE", "dist/LICENSE");

// The licences of the bundled packages ask that their texts go with the code.
const modules = [client, server].flatMap(({ output }) => output[0].moduleIds);
const packages = new Set(
  modules.flatMap((id) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(id.replaceAll("\\", "/")) ?? []),
);
const notices = [...packages].map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const files = readdirSync(folder).filter((file) => /^(?:licen[cs]e|notice)/i.test(file));
  return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(`${folder}/${file}`, "utf8"))].join(
    "\n\n",
  );
});
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", [...new Set(notices)].sort().join("\n\n"));
