import { relative, sep } from "node:path";
import { build } from "rolldown";
import { wsLicense, wsWithoutRequire } from "./embed-ws.js";

/** One such character makes the engine decode the whole file, and hold it at two bytes a character. */
function escapeBeyondAscii(_options, bundle) {
  const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  for (const chunk of Object.values(bundle)) chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, escaped);
}

// Each module costs Node about a millisecond to load, so it gets all that is needed at the start as one chunk.
await build({
  input: ["dist/runtime/index.js", "dist/runtime/v1.js", "dist/runtime/otel.js", "dist/runtime/protojson.js"],
  platform: "node",
  tsconfig: false,
  external: ["ws", "@opentelemetry/api", /^@bufbuild\//],
  plugins: [{ name: "ascii-only", generateBundle: escapeBeyondAscii }],
  output: {
    dir: "dist/node",
    paths: { ws: "#ws" },
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: {
      groups: [
        {
          name: "core",
          tags: ["$initial"],
          test: (id) => !/otel|protojson|[\\/]protobuf[\\/]|(index|v1)\.js$/.test(id),
        },
      ],
    },
  },
});

// ws is CommonJS, whose `require("events")` fails in an ES module that esbuild has made. So `#ws` in package.json gives
// Node the installed package, and bundlers this copy, which asks the process for Node's modules.
await build({
  input: { ws: "ws" },
  platform: "node",
  tsconfig: false,
  plugins: [wsWithoutRequire],
  output: {
    dir: "dist/node",
    comments: { jsdoc: false },
    postBanner: wsLicense,
  },
});

// For platforms with only `fetch`, whose own bundlers split little or nothing.
await build({
  input: ["worker", "v1", "otel", "protojson"].map((entry) => `dist/runtime/${entry}.js`),
  platform: "neutral",
  // What a page loads late, a server needs from the start.
  checks: { ineffectiveDynamicImport: false },
  tsconfig: false,
  external: ["@opentelemetry/api", /^@bufbuild\//],
  transform: { define: { "globalThis.Buffer": "undefined", "globalThis.process": "undefined" } },
  output: {
    dir: "dist/worker",
    cleanDir: true,
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    comments: { jsdoc: false },
  },
});

const cli = "dist/codegen/cli";

// The same for the command, which replaces its own entry. All that `generate` needs is one chunk, and the rest is lazy.
await build({
  input: `${cli}/main.js`,
  platform: "node",
  tsconfig: false,
  external: /^(?![./]|[A-Za-z]:|dist\/)/,
  plugins: [
    {
      name: "keep-module-urls",
      // Templates lie beside the module that names them, and every chunk lies beside the entry.
      transform(code, id) {
        const path = JSON.stringify(relative(cli, id).replaceAll(sep, "/"));
        return code.replaceAll("import.meta.url", `new URL(${path}, import.meta.url).href`);
      },
    },
  ],
  output: {
    dir: cli,
    chunkFileNames: "[name].chunk.js",
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: { groups: [{ name: "compiler", test: /commands[\\/]generate\.js$/ }] },
  },
});
