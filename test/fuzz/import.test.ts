import { createFileRegistry } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { loadSchema } from "../../codegen/cli/load-schema.js";
import { compile } from "../../codegen/compile.js";
import { importProtos } from "../../codegen/import/import.js";
import { bufBuild, expectSameMeaning, expectSameNames, exportedRegistry } from "../support/buf.js";
import { forSeeds } from "../support/chance.js";
import { runCli, tempProject } from "../support/cli.js";
import { randomProtos, scatter } from "./random-protos.js";

const texts = (files, render) => Object.fromEntries(Object.keys(files).map((path) => [path, render(files[path])]));
const oneLineEach = (lines) => lines.map(({ tokens }) => tokens.join(" ")).join("\n");
const importAll = (project, files) => runCli(project, "import", ...Object.keys(files), "--out", "schema");

test("import binds every name as buf does, and finds no type where buf finds none", async () => {
  const seen = { members: 0, paths: 0, unresolved: 0 };
  await forSeeds(3, async (chance) => {
    const files = randomProtos(chance);

    // Takes out the members that buf refuses, until it builds the rest.
    for (;;) {
      const project = tempProject(texts(files, oneLineEach));
      const { errors } = bufBuild(project);
      if (errors.length === 0) break;
      const { stderr } = await importAll(project, files);
      for (const { path, start_line, message } of errors) {
        const line = files[path][start_line - 1];
        expect(line.isMember, `${message}: ${line.tokens.join(" ")}`).toBe(true);
        const isOnlyError =
          errors.filter((other) => other.path === path && other.start_line === start_line).length === 1;
        if (
          isOnlyError &&
          /^cannot find .* in this scope|unexported/.test(message) &&
          !stderr.includes("error[proto-syntax]")
        ) {
          expect(stderr, `${message}: ${line.tokens.join(" ")}`).toContain(`--> ${path}:${start_line}:`);
          seen.unresolved++;
        }
        line.tokens = [];
      }
    }

    const project = tempProject(texts(files, (lines) => scatter(chance, lines)));
    const { set, errors } = bufBuild(project);
    expect(errors).toEqual([]);
    const { code, stderr } = await importAll(project, files);
    expect(code, stderr).toBe(0);
    const { schema, findings } = loadSchema({ cwd: project }, "schema");
    expect(findings).toEqual([]);
    seen.members += expectSameMeaning(schema, set);
    seen.paths += expectSameNames(createFileRegistry(set), exportedRegistry(schema));

    const read = (path) => set.file.find(({ name }) => name === path);
    const compiled = importProtos(Object.keys(files), { folders: [], read });
    expect(compiled.findings.filter(({ severity }) => severity === "error")).toEqual([]);
    expectSameMeaning(compile(compiled.files.map(({ path, text }) => ({ path, content: text }))).schema, set);
  });
  expect(seen.members).toBeGreaterThan(30);
  expect(seen.paths).toBeGreaterThan(0);
  expect(seen.unresolved).toBeGreaterThan(10);
});
