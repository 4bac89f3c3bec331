import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";

export const wsLicense = `/*! ws\n${readFileSync(new URL("LICENSE", import.meta.resolve("ws")), "utf8")}*/`;

/** Makes ws ask the process for Node's modules. */
export const wsWithoutRequire = {
  name: "no-require",
  transform: (code) =>
    code.replace(/\brequire\('([\w-]+)'\)/g, (_call, name) =>
      // The others are optional native addons, which no bundle can hold. ws does without them when this throws.
      isBuiltin(name) ? `process.getBuiltinModule("${name}")` : `(() => { throw new Error("No ${name}"); })()`,
    ),
};
