// An OpenRPC document as a short text for a terminal.
import { count, printable } from "../io.js";
import { errorsOf, type Fields, fieldsIn, listIn } from "./document.js";

export function outline(document: Fields): string {
  const methods = listIn(document.methods);
  const statuses = new Set(methods.flatMap(errorsOf).map(statusLine));
  const types = Object.entries(fieldsIn(fieldsIn(document.components).schemas));
  const sections = [
    heading(document),
    methods.flatMap((method) => [...docLines(method), methodLine(method)]),
    [...statuses],
    ...types.map(([name, schema]) => typeLines(name, fieldsIn(schema))),
  ].filter((lines) => lines.length > 0);
  return `${sections.map((lines) => lines.map(printable).join("\n")).join("\n\n")}\n`;
}

function heading(document: Fields): string[] {
  const { title, version } = fieldsIn(document.info);
  const { uptimeSeconds, connections, maxPayload } = fieldsIn(document["x-server"]);
  const facts = `up ${uptimeSeconds} s, ${count(Number(connections), "connection")}, payloads to ${maxPayload} bytes`;
  return [`${title}, version ${version}`, ...(uptimeSeconds === undefined ? [] : [facts])];
}

function docLines({ description }: Fields, indent = ""): string[] {
  return typeof description === "string" ? description.split("\n").map((line) => `${indent}/// ${line}`.trimEnd()) : [];
}

function methodLine(method: Fields): string {
  const kind = method["x-kind"];
  if (method["x-untyped"]) return `rpc ${method.name} (untyped)`;
  const stream = (only: string): string => (kind === only || kind === "duplex" ? "stream " : "");
  const params = listIn(method.params).map(({ name, schema }) => `${name}: ${typeText(schema)}`);
  const request = method["x-request"] === undefined ? params.join(", ") : typeText(method["x-request"]);
  const response = method.result === undefined ? "null" : typeText(fieldsIn(method.result).schema);
  const errors = listIn(method.errors).map(({ message }) => message);
  return [
    `${kind === "notify" ? "notify" : "rpc"} ${method.name}(${stream("clientStream")}${request})`,
    response === "null" ? "" : `: ${stream("serverStream")}${response}`,
    errors.length > 0 ? ` throws ${errors.join(", ")}` : "",
    method["x-idempotent"] ? " @idempotent" : "",
    ...[method["x-aliases"] ?? []].flat().map((alias) => ` @alias(${JSON.stringify(alias)})`),
    ...Object.entries(fieldsIn(method["x-annotations"])).map(
      ([name, value]) => ` @${name}${value === true ? "" : `(${JSON.stringify(value)})`}`,
    ),
  ].join("");
}

function statusLine({ code, message, data, status, grpc }: Fields): string {
  const details = data === undefined ? "" : `: ${typeText(data)}`;
  const jsonRpc = status === code ? "" : ` @jsonRpc(${code})`;
  return `status ${message} = ${status}${details}${jsonRpc}${grpc === undefined ? "" : ` @grpc(${JSON.stringify(grpc)})`}`;
}

function typeLines(name: string, schema: Fields): string[] {
  if (schema.properties === undefined) return [...docLines(schema), `type ${name} = ${typeText(schema)}`];
  const required: unknown[] = Array.isArray(schema.required) ? schema.required : [];
  const fields = Object.entries(fieldsIn(schema.properties)).flatMap(([key, field]) => [
    ...docLines(fieldsIn(field), "  "),
    `  ${key}${required.includes(key) ? "" : "?"}: ${typeText(field)}${defaultText(fieldsIn(field))}`,
  ]);
  const oneofs = listIn(schema.allOf).map(({ oneOf }) => {
    const members = listIn(oneOf).flatMap((member) => Object.keys(fieldsIn(member.properties)));
    return `  // one of ${members.join(", ")}`;
  });
  return [...docLines(schema), `message ${name} {`, ...fields, ...oneofs, "}"];
}

function defaultText(field: Fields): string {
  return "default" in field ? ` @default(${JSON.stringify(field.default)})` : "";
}

/** The member of a union: its tag, and its message. */
function memberText(parts: readonly Fields[]): string {
  const tags = parts.flatMap(({ properties }) => Object.entries(fieldsIn(properties)));
  const named = parts.filter(({ properties }) => properties === undefined).map(typeText);
  return [...tags.map(([tag, name]) => `{ ${JSON.stringify(tag)}: ${typeText(name)} }`), ...named].join(" & ");
}

/** In JSON's terms, since that is what the reader will type. */
function typeText(value: unknown): string {
  const schema = fieldsIn(value);
  const choices = listIn(schema.anyOf ?? schema.oneOf).filter(({ type, title }) => type !== "null" || title === "null");
  if (typeof schema.$ref === "string") return schema.$ref.slice(schema.$ref.lastIndexOf("/") + 1);
  if (Array.isArray(schema.enum)) return schema.enum.map((member) => JSON.stringify(member)).join(" | ");
  if (typeof schema.const === "number" && schema.title) return `${schema.const} (${schema.title})`;
  if (schema.const !== undefined) return JSON.stringify(schema.const);
  if (schema.type === undefined && Array.isArray(schema.allOf)) return memberText(listIn(schema.allOf));
  if (schema.type === "array") return `${typeText(schema.items).replace(/^.* \| .*$/, "($&)")}[]`;
  if (schema.type === "object" && schema.additionalProperties) return `map<${typeText(schema.additionalProperties)}>`;
  if (schema.type === undefined && choices.length > 0) return [...new Set(choices.map(typeText))].join(" | ");
  const form = schema.format ?? schema.contentEncoding;
  return `${schema.type ?? "json"}${form === undefined ? "" : `(${form})`}`;
}
