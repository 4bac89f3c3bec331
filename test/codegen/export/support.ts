import { fileURLToPath } from "node:url";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import fc from "fast-check";
import { type ExportFormat, exportSchema } from "../../../codegen/export/export.js";
import { servicesOf } from "../../../codegen/model/declarations.js";
import { arbitrarySchema } from "../../support/arbitrary-schema.js";
import { readFiles } from "../../support/cli.js";
import { compileText } from "../../support/compile.js";

const fixture = (name: string) => readFiles(fileURLToPath(new URL(`./fixtures/${name}`, import.meta.url)));

/** An ordinary contract. */
export const shop = fixture("shop");
/** Names and text that clash with each output's own rules. */
export const awkward = fixture("awkward");

export function exported(files: string | Record<string, string>, format: ExportFormat) {
  return Object.fromEntries(exportSchema(compileText(files), format).map(({ path, text }) => [path, text]));
}

export function strictAjv(options = {}) {
  const ajv = new Ajv2020({ strict: true, ownProperties: true, code: { optimize: false }, ...options });
  addFormats(ajv);
  return ajv;
}

/** Gives a validator for a file's type, such as `("shop", "Order")`, from the exported JSON Schemas. */
export function jsonSchemaValidators(files: string | Record<string, string>, ajv = strictAjv()) {
  for (const [path, text] of Object.entries(exported(files, "json-schema")))
    ajv.addSchema(JSON.parse(text), addressOf(path));
  return (stem: string, name: string) => ajv.getSchema(`${addressOf(`${stem}.schema.json`)}#/$defs/${name}`);
}

function addressOf(path: string) {
  return `file:///${encodeURI(path)}`;
}

/** A schema in which every message leads to most of the others. */
export function denseSchema(size: number) {
  const messages = Array.from({ length: size }, (_, index) => {
    const links = [1, 7, 31, 127].map((step, field) => `link${field}?: M${(index + step) % size} = ${field + 3}`);
    return `/// Message number ${index}.\nmessage M${index} { id: int64 = 1; own${index}: string = 2; ${links.join("; ")} }`;
  });
  return `${messages.join("\n")}\nservice Dense { rpc get(M0): M1 }`;
}

/** Whether a generated message type takes this JSON. */
export function accepts(type, json) {
  try {
    type.fromJson(json);
    return true;
  } catch (error) {
    if (error.name === "Invalid") return false;
    throw error;
  }
}

export const seed = Number(process.env.SEED ?? 3);

/** Random schemas, each with a second service that takes every one of its messages. */
export function randomSchemas(count: number) {
  const methods = Array.from({ length: 8 }, (_, index) => `rpc m${index}(M${index})`);
  return fc
    .sample(arbitrarySchema(8), { seed, numRuns: count })
    .map((text) => `${text}service Messages { ${methods.join(", ")} }`);
}

export function methodsOf(files: string | Record<string, string>) {
  return servicesOf(compileText(files)).flatMap(({ name, methods }) =>
    methods.map((method) => ({ service: name, ...method })),
  );
}
