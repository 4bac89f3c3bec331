import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { parseSync, Visitor } from "rolldown/utils";
import { expect, test } from "vitest";

const root = fileURLToPath(new URL("..", import.meta.url));

/** A folder may import those before it. Any other file directly in `runtime/` is an entry point, and comes last. */
const layers = {
  runtime: "support errors codec model protobuf contracts transport platform wire call link server client query".split(
    " ",
  ),
  codegen:
    "model render syntax check format compile json-form proto-form emit export breaking import stub init certs editor cli".split(
      " ",
    ),
};

interface Import {
  from: string;
  /** A path from the root, or the name of a package. */
  to: string;
  kind: "type" | "value" | "lazy";
}

function importsOf(from: string): Import[] {
  const text = readFileSync(root + from, "utf8");
  const { module, program } = parseSync(from, text);
  const { staticImports, staticExports, dynamicImports } = module;
  const inlineTypes: string[] = [];
  if (text.includes("import(")) {
    new Visitor({ TSImportType: ({ source }) => void inlineTypes.push(source.value) }).visit(program);
  }
  const found = (name: string, kind: Import["kind"]): Import => {
    const to = name.startsWith(".") ? posix.join(posix.dirname(from), name).replace(/\.js$/, ".ts") : name;
    return { from, to, kind };
  };
  return [
    ...staticImports.map(({ moduleRequest, start }) =>
      found(moduleRequest.value, text.startsWith("import type", start) ? "type" : "value"),
    ),
    ...staticExports.flatMap(({ entries }) =>
      entries.flatMap(({ moduleRequest, isType }) =>
        moduleRequest ? [found(moduleRequest.value, isType ? "type" : "value")] : [],
      ),
    ),
    ...dynamicImports.flatMap(({ moduleRequest: { start, end } }) =>
      /^["`][^$]*$/.test(text.slice(start, end)) ? [found(text.slice(start + 1, end - 1), "lazy")] : [],
    ),
    ...inlineTypes.map((name) => found(name, "type")),
  ];
}

/** Never enters `node_modules`, where an example has a link back to the root. */
function sourcesIn(folder: string): string[] {
  return readdirSync(root + folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return ["node_modules", "dist"].includes(entry.name) ? [] : sourcesIn(path);
    return /\.tsx?$/.test(path) ? [path] : [];
  });
}

function importsIn(folder: string): Import[] {
  const sources = sourcesIn(folder);
  expect(sources).not.toEqual([]);
  return sources.flatMap(importsOf);
}

const packageOf = ({ to }: Import) => (to.endsWith(".ts") || to.startsWith("node:") ? undefined : to);
const show = (imports: Import[]) => imports.map(({ from, to }) => `${from} imports ${to}`);

function rank(path: string): number {
  const [top, name, inside] = path.split("/");
  const order = layers[top as keyof typeof layers];
  if (top === "runtime" && inside === undefined && name !== "contracts.ts") return order.length;
  const index = order.indexOf(name.replace(/\.ts$/, ""));
  if (index < 0) throw new Error(`${path} is in no layer`);
  return index;
}

test.each(Object.keys(layers))("the folders of %s import one way", (top) => {
  const inside = importsIn(top).filter(({ to }) => to.startsWith(`${top}/`));
  const upwards = inside.filter(({ from, to }) => rank(from) < rank(to));
  expect(show(upwards)).toEqual([]);
});

test.each(Object.keys(layers))("no file of %s is in a cycle of imports, types included", (top) => {
  const graph = new Map<string, string[]>();
  for (const { from, to } of importsIn(top)) graph.set(from, [...(graph.get(from) ?? []), to]);
  const cycles: string[] = [];
  const finished = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(" > "));
    else if (!finished.has(file)) for (const next of graph.get(file) ?? []) visit(next, [...trail, file]);
    if (!trail.includes(file)) finished.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  expect(cycles).toEqual([]);
});

const ofRuntime = (folder: string) => importsIn(`runtime/${folder}`).filter(({ to }) => to.startsWith("runtime/"));

test("a wire imports only the contracts, the codecs, errors, transports and support", () => {
  const isAllowed = ({ from, to }: Import) =>
    /^runtime\/(contracts\.ts|(codec|protobuf|errors|transport|support)\/)/.test(to) ||
    // A registry names every wire, and a wire keeps to its own folder.
    to.startsWith(`${posix.dirname(from).split("/").slice(0, 3).join("/")}/`);
  expect(show(ofRuntime("wire").filter((one) => !isAllowed(one)))).toEqual([]);
});

test("a transport imports nothing of links, calls or wires", () => {
  const isAllowed = ({ to }: Import) => /^runtime\/(contracts\.ts|(codec|errors|transport|support)\/)/.test(to);
  expect(show(ofRuntime("transport").filter((one) => !isAllowed(one)))).toEqual([]);
});

test.each(["call", "link", "server", "client"])("%s/ imports no concrete wire", (folder) => {
  expect(show(ofRuntime(folder).filter(({ to }) => /^runtime\/wire\/(?![\w-]*registry\.ts$)/.test(to)))).toEqual([]);
});

test("the runtime imports nothing else of the project", () => {
  expect(show(importsIn("runtime").filter(({ to }) => to.endsWith(".ts") && !to.startsWith("runtime/")))).toEqual([]);
});

test("the compiler imports nothing of the project but the runtime", () => {
  const outside = importsIn("codegen").filter(({ to }) => to.endsWith(".ts") && !/^(codegen|runtime)\//.test(to));
  expect(show(outside)).toEqual([]);
});

// knip is content with a devDependency, which users do not get.
test.each(Object.keys(layers))("%s imports only packages that are installed with it", (top) => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
  const installed = Object.keys({ ...dependencies, ...peerDependencies });
  const isInstalled = ({ to }: Import) => installed.some((name) => `${to}/`.startsWith(`${name}/`));
  expect(show(importsIn(top).filter((one) => packageOf(one) && !isInstalled(one)))).toEqual([]);
});

test("petrel-rpc and petrel-rpc/v1 load no package at their start, and later only ws and, for ProtoJSON and reflection, protobuf", () => {
  const loaded = (kinds: Import["kind"][]) => {
    const files = new Set(["runtime/index.ts", "runtime/v1.ts"]);
    const packages = new Set<string>();
    for (const file of files) {
      for (const one of importsOf(file).filter(({ kind }) => kinds.includes(kind))) {
        if (packageOf(one)) packages.add(one.to);
        else if (one.to.endsWith(".ts")) files.add(one.to);
      }
    }
    return [...packages];
  };
  expect(loaded(["value"])).toEqual([]);
  expect(loaded(["value", "lazy"])).toEqual(["ws", "@bufbuild/protobuf", "@bufbuild/protobuf/wkt"]);
});

test.each(["generated", "examples", "bench"])("%s uses only the public API", (folder) => {
  expect(show(importsIn(folder).filter(({ to }) => /^(runtime|codegen|test|dist)\//.test(to)))).toEqual([]);
});
