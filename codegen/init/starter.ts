import type { ImportExt } from "../emit/names.js";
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

/** What the project around the starter needs of the generated code. */
export interface Fit {
  readonly out: string;
  readonly importExt: ImportExt;
}

/** Node can run what `tsc` makes of imports that end in `.js`. Any others need a loader. */
export function starterTools({ importExt }: Fit): Record<string, string> {
  return importExt === "js" ? {} : { tsx: "^4.21.0" };
}

export function starterScripts({ out, importExt }: Fit): Record<string, string> {
  const flags = [out !== "generated" && `--out ${out}`, importExt !== "js" && `--import-ext ${importExt}`];
  const generate = ["petrel-rpc generate", ...flags].filter(Boolean).join(" ");
  const run = (name: string): string =>
    `${generate} && tsc -p rpc && ${importExt === "js" ? `node rpc/dist/rpc/${name}.js` : `tsx rpc/${name}.ts`}`;
  return {
    "rpc:generate": generate,
    "rpc:server": run("server"),
    "rpc:client": run("client"),
    "rpc:demo": run("demo"),
  };
}

/** The files of a first project, by path. They are the user's to edit, so they carry no mark of being generated. */
export function starterFiles({ out, importExt }: Fit): Map<string, string> {
  const view = { address: "tcp://127.0.0.1:4710", out, isCompiled: importExt === "js" };
  return new Map(
    Object.entries(places).map(([path, name]) => [
      path,
      template<typeof view>(new URL(`./templates/${name}.hbs`, import.meta.url))(view),
    ]),
  );
}
