import { template } from "../render/template.js";

/** Where each template goes. `rpc/` has its own package.json, so it is ESM whatever the project around it is. */
const places = {
  "schema/greeter.rpc": "greeter.rpc",
  "rpc/server.ts": "server.ts",
  "rpc/client.ts": "client.ts",
  "rpc/demo.ts": "demo.ts",
  "rpc/tsconfig.json": "tsconfig.json",
  "rpc/package.json": "package.json",
  "rpc/.gitignore": "gitignore",
};

const build = "petrel-rpc generate && tsc -p rpc";

export const starterScripts: Readonly<Record<string, string>> = {
  "rpc:generate": "petrel-rpc generate",
  "rpc:server": `${build} && node rpc/dist/rpc/server.js`,
  "rpc:client": `${build} && node rpc/dist/rpc/client.js`,
  "rpc:demo": `${build} && node rpc/dist/rpc/demo.js`,
};

/** The files of a first project, by path. They are the user's to edit, so they carry no mark of being generated. */
export function starterFiles(): Map<string, string> {
  const view = { address: "tcp://127.0.0.1:4710" };
  return new Map(
    Object.entries(places).map(([path, name]) => [
      path,
      template<typeof view>(new URL(`./templates/${name}.hbs`, import.meta.url))(view),
    ]),
  );
}
