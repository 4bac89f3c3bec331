import { createRequire } from "node:module";
import { Ajv } from "ajv";
import addFormats from "ajv-formats";

const require = createRequire(import.meta.url);
const { openrpcDocument } = require("@open-rpc/meta-schema");
const { jsonSchema } = require("@json-schema-tools/meta-schema");

// The meta-schemas name a dialect of their own, which is draft 7, and spell its address both with a slash and without.
const ajv = new Ajv({ strict: false, validateSchema: false, meta: false });
addFormats(ajv);
ajv.addSchema(jsonSchema);
const text = JSON.stringify(openrpcDocument).replace(
  '"https://meta.json-schema.tools"',
  '"https://meta.json-schema.tools/"',
);
const validate = ajv.compile(JSON.parse(text));

/** What the OpenRPC meta-schema finds wrong with a document, and any reference in it that leads nowhere. */
export function openRpcProblems(document: { components: { schemas: object } }): unknown[] {
  const targets = Array.from(JSON.stringify(document).matchAll(/"\$ref":"([^"]*)"/g), ([, target]) => target);
  const known = new Set(Object.keys(document.components.schemas).map((name) => `#/components/schemas/${name}`));
  return [...(validate(document) ? [] : (validate.errors ?? [])), ...targets.filter((target) => !known.has(target))];
}
