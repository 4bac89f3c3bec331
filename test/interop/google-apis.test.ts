import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { createFileRegistry } from "@bufbuild/protobuf";
import { nestedTypes } from "@bufbuild/protobuf/reflect";
import fc from "fast-check";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { loadSchema } from "../../codegen/cli/load-schema.js";
import { arbitraryValue } from "../support/arbitrary-value.js";
import { bufBuild, expectSameMeaning, expectSameNames, exportedRegistry } from "../support/buf.js";
import { readFiles, runCli } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { compilerVersions, typeErrors } from "../support/typescript.js";

const protos = dirname(createRequire(import.meta.url).resolve("google-proto-files/package.json"));

async function importAndGenerate(proto: string) {
  const project = scratchFolder();
  const imported = await runCli(project, "import", proto, "-I", protos, "--out", "schema");
  expect(imported.code, imported.stderr).toBe(0);
  for (const command of [["check"], ["fmt", "--check"], ["generate"]]) {
    expect(await runCli(project, ...command)).toMatchObject({ code: 0, stderr: "" });
  }
  return { project, schema: loadSchema({ cwd: project }, "schema").schema };
}

/** One of our values as protobufjs takes it. It goes by JSON names alone, so numbers and types are Google's own. */
function toObject(type: protobuf.Type, value) {
  const entries = type.fieldsArray.flatMap((field) => {
    const isChoice = field.partOf && !field.options?.proto3_optional;
    const choice = isChoice && value[protobuf.util.jsonName(field.partOf.name)];
    const given = isChoice ? (choice?.case === field.jsonName ? choice.value : undefined) : value[field.jsonName];
    if (given === undefined) return [];
    const convert = (item) => {
      if (item instanceof Date)
        return { seconds: Math.floor(item.getTime() / 1000), nanos: item.getUTCMilliseconds() * 1e6 };
      if (field.resolvedType instanceof protobuf.Type) return toObject(field.resolvedType, item);
      return typeof item === "bigint" ? String(item) : item;
    };
    if (!field.map) return [[field.name, field.repeated ? given.map(convert) : convert(given)]];
    return [[field.name, Object.fromEntries(Object.entries(given).map(([key, item]) => [key, convert(item)]))]];
  });
  return Object.fromEntries(entries);
}

function messagesIn(namespace: protobuf.NamespaceBase, prefix = ""): { name: string; type: protobuf.Type }[] {
  return namespace.nestedArray.flatMap((nested) => {
    if (nested instanceof protobuf.Type) {
      return [{ name: prefix + nested.name, type: nested }, ...messagesIn(nested, `${prefix}${nested.name}_`)];
    }
    return nested instanceof protobuf.Namespace ? messagesIn(nested) : [];
  });
}

test.each([
  ["google/pubsub/v1/pubsub.proto", "google.pubsub.v1.Subscriber"],
  ["google/firestore/v1/firestore.proto", "google.firestore.v1.Firestore"],
  ["google/spanner/v1/spanner.proto", "google.spanner.v1.Spanner"],
])(
  "%s imports, generates and compiles, with the bytes of protobufjs",
  { timeout: 300_000 },
  async (proto, serviceName) => {
    const { project, schema } = await importAndGenerate(proto);
    const generated = readFiles(join(project, "generated"));
    for (const version of compilerVersions) expect(await typeErrors(generated, version)).toEqual([]);

    const root = new protobuf.Root();
    root.resolvePath = (_, path) => join(protos, path);
    root.loadSync(proto, { keepCase: true }).resolveAll();
    const theirs = messagesIn(root);
    const load = (path: string) => import(join(project, "generated", path.replace(/\.\w+$/, ".ts")));

    let compared = 0;
    for (const file of schema.files) {
      const module = await load(file.path);
      for (const message of file.declarations.filter(({ kind }) => kind === "message")) {
        // protobufjs has its own copies of the well-known types, which come from no file.
        const { type } = theirs.find(
          ({ name, type }) =>
            name === message.name &&
            (type.filename
              ? relative(protos, type.filename) === file.path.replace(/rpc$/, "proto")
              : file.path.startsWith("google/protobuf/")),
        );
        for (const value of fc.sample(arbitraryValue(message), { seed: 4, numRuns: 10 })) {
          const bytes = type.encode(type.fromObject(toObject(type, value))).finish();
          expect(Buffer.from(module[message.name].encode(value)).toString("hex"), type.fullName).toBe(
            Buffer.from(bytes).toString("hex"),
          );
          expect(module[message.name].decode(bytes)).toEqual(value);
          compared++;
        }
      }
    }
    expect(compared).toBeGreaterThan(500);

    const service = root.lookupService(serviceName);
    const kinds = [
      ["unary", "serverStream"],
      ["clientStream", "duplex"],
    ];
    expect(Object.values((await load(proto))[service.name].methods)).toMatchObject(
      service.methodsArray.map(({ name, requestStream = false, responseStream = false }) => ({
        name: `${serviceName}.${name}`,
        kind: kinds[Number(requestStream)][Number(responseStream)],
      })),
    );
  },
);

test.each([
  "google/bigtable/v2/bigtable.proto",
  "google/cloud/dialogflow/cx/v3/session.proto",
  "google/api/service.proto",
  "google/protobuf/compiler/plugin.proto",
  "google/protobuf/sample_messages_edition.proto",
])("%s means what it does to buf", async (proto) => {
  const { schema } = await importAndGenerate(proto);
  const config = JSON.stringify({ version: "v2", modules: [{ path: ".", excludes: ["node_modules"] }] });
  const { set, errors } = bufBuild(protos, "--config", config, "--path", proto);
  expect(errors).toEqual([]);
  expect(expectSameMeaning(schema, set)).toBeGreaterThan(100);
  const original = createFileRegistry(set);
  const methods = original.getFile(proto).services.flatMap((service) => service.methods);
  expect(expectSameNames([...nestedTypes(original.getFile(proto))], exportedRegistry(schema))).toBe(methods.length);
});

test("Compute imports and generates", { timeout: 300_000 }, async () => {
  const proto = "google/cloud/compute/v1/compute.proto";
  const { project, schema } = await importAndGenerate(proto);
  const { declarations } = schema.files.find(({ path }) => path === proto.replace(/proto$/, "rpc"));
  const methods = declarations.flatMap((declaration) => (declaration.kind === "service" ? declaration.methods : []));
  const source = readFiles(join(protos, dirname(proto)))["compute.proto"];
  expect(declarations.filter(({ kind }) => kind === "message").length).toBe(
    source.match(/^\s*message \w+ \{/gm).length,
  );
  expect(methods.length).toBe(source.match(/^\s*rpc \w+\(/gm).length);
  expect(methods.length).toBeGreaterThan(900);
  expect(readFiles(join(project, "generated"))["google/cloud/compute/v1/compute.ts"]).toContain(
    "export class InstancesClient",
  );
  expect(
    await runCli(
      project,
      "breaking",
      "--against",
      (await importAndGenerate(proto)).project.concat("/schema"),
      "--both-ways",
    ),
  ).toMatchObject({ code: 0, stderr: "" });
});
