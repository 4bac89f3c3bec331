import { build } from "rolldown";

// Each module costs Node about a millisecond to load, so it gets all that is needed at the start as one chunk.
// Bundlers for browsers get the modules as they are, which lets them drop the most.
await build({
  input: ["dist/runtime/index.js", "dist/runtime/v1.js", "dist/runtime/otel.js"],
  platform: "node",
  tsconfig: false,
  external: ["ws", "@opentelemetry/api"],
  output: {
    dir: "dist/node",
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: { groups: [{ name: "core", tags: ["$initial"], test: (id) => !/otel|(index|v1)\.js$/.test(id) }] },
  },
});
