// The build for loaders that cannot `require` an ES module, which means Jest. Node itself can, and so has one copy.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "rolldown";
import { wsLicense, wsWithoutRequire } from "./embed-ws.js";

const inPages = { index: "browser", v1: "v1", otel: "otel", protojson: "protojson" };

// The protobuf library looks for these on the global object, so under jsdom ProtoJSON puts them there.
const textCodecs = `for (const name of ["TextDecoder", "TextEncoder"]) globalThis[name] ??= require("node:util")[name];`;

await build({
  input: [...Object.keys(inPages), "query", "typebox"].map((entry) => `dist/runtime/${entry}.js`),
  platform: "node",
  tsconfig: false,
  // Under jsdom, Jest would find the stub that ws has for browsers, so ws is built in.
  external: ["@opentelemetry/api", /^@(bufbuild|sinclair)\//],
  plugins: [wsWithoutRequire],
  // jsdom hides these.
  transform: {
    inject: {
      TextDecoder: ["node:util", "TextDecoder"],
      TextEncoder: ["node:util", "TextEncoder"],
      crypto: ["node:crypto", "webcrypto"],
      setImmediate: ["node:timers", "setImmediate"],
    },
  },
  output: {
    dir: "dist/cjs",
    format: "cjs",
    strict: true,
    cleanDir: true,
    dynamicImportInCjs: false,
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    comments: { jsdoc: false },
    postBanner: ({ moduleIds }) => (moduleIds.some((id) => /node_modules.ws\b/.test(id)) ? wsLicense : ""),
    intro: ({ imports }) => (imports.some((name) => name.startsWith("@bufbuild/")) ? textCodecs : ""),
  },
});
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');

// jsdom asks for the browser's build, yet runs in Node, and its tests want a `Server`. A bundler that comes this way
// sees only the plain `require`.
for (const [entry, inPage] of Object.entries(inPages)) {
  const lines = [
    "const load = globalThis.process?.getBuiltinModule && Reflect.get(module, 'require');",
    `module.exports = load ? load.call(module, "./${entry}.js") : require("../browser/${inPage}.js");`,
  ];
  writeFileSync(`dist/cjs/${entry}.dom.js`, `${lines.join("\n")}\n`);
}

// Under `module: node16`, CommonJS may not import the types of an ES module, but the reverse is allowed. So the types
// live here, and the ES entries refer to them, which leaves a project of both kinds with one `RpcError` and one `Call`.
cpSync("dist/runtime", "dist/cjs", { recursive: true, filter: (path) => !path.endsWith(".js") });
for (const name of readdirSync("dist/runtime").filter((file) => file.endsWith(".d.ts"))) {
  const path = `dist/runtime/${name}`;
  writeFileSync(path, readFileSync(path, "utf8").replaceAll('"./', '"../cjs/'));
}
