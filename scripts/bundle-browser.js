import { readFileSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { build } from "rolldown";
import { parseSync, Visitor } from "rolldown/utils";
import { internalNames } from "./internal-names.js";

const LETTERS = "etnrisoacludfpmhgvybxSCwTEDOkAjMNPFILRzBVHUWGKqJYXZQ";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = new Set(JSON.stringify(exports).match(/(?<=\.\/dist\/browser\/)[\w/-]+\.js/g));

/** Each place where a module names an internal member, from last to first. */
function usesIn(code) {
  const uses = [];
  const visit = ({ computed, shorthand, key, property }) => {
    const { type, name, start, end } = key ?? property;
    if (!computed && type === "Identifier" && internalNames.includes(name)) uses.push({ name, start, end, shorthand });
  };
  const visitors = { MemberExpression: visit, MethodDefinition: visit, Property: visit, PropertyDefinition: visit };
  new Visitor(visitors).visit(parseSync("module.js", code).program);
  return uses.sort((one, other) => other.start - one.start);
}

/** The names that are used most get one letter, and the rest two. */
function shortNamesFor(uses) {
  const counts = new Map();
  for (const { name } of uses) counts.set(name, (counts.get(name) ?? 0) + 1);
  const byUse = [...counts.keys()].sort((one, other) => counts.get(other) - counts.get(one) || (one < other ? -1 : 1));
  const spell = (index) => LETTERS[index % LETTERS.length] + ("$_01"[Math.floor(index / LETTERS.length) - 1] ?? "");
  return new Map(byUse.map((name, index) => [name, spell(index)]));
}

// A minifier would do this too, but drops the annotations that let a user's bundler leave code out.
function shortenNames(_options, bundle) {
  const modules = Object.values(bundle).map((chunk) => ({ chunk, uses: usesIn(chunk.code) }));
  const shortNames = shortNamesFor(modules.flatMap(({ uses }) => uses));
  for (const { chunk, uses } of modules) {
    let { code } = chunk;
    for (const { name, start, end, shorthand } of uses) {
      const short = shortNames.get(name);
      code = code.slice(0, start) + (shorthand ? `${short}: ${name}` : `${short} /* ${name} */`) + code.slice(end);
    }
    chunk.code = code;
  }
}

/** What these members are in every page, which is never a server, and has no key, no compression and no socket. */
const SAME_IN_EVERY_PAGE = {
  isServer: "false",
  isFlushed: "false",
  seal: "undefined",
  keyring: "undefined",
  compression: "undefined",
  compressions: "undefined",
};

// With each read of them replaced by its value, the bundler drops the code that they lead to.
const foldPageConstants = {
  name: "page-constants",
  transform(code) {
    const assigned = new Set();
    const reads = [];
    new Visitor({
      AssignmentExpression: ({ left }) => assigned.add(left),
      MemberExpression(node) {
        if (!node.computed && !assigned.has(node) && Object.hasOwn(SAME_IN_EVERY_PAGE, node.property.name))
          reads.push(node);
      },
    }).visit(parseSync("module.js", code).program);
    const fold = (text, { start, end, property }) =>
      text.slice(0, start) + SAME_IN_EVERY_PAGE[property.name] + text.slice(end);
    return reads.sort((one, other) => other.start - one.start).reduce(fold, code);
  },
};

/** All that a module loads at once, without itself. */
function staticImportsOf(entry, context) {
  const found = new Set(context.getModuleInfo(entry).importedIds);
  for (const id of found) for (const next of context.getModuleInfo(id).importedIds) found.add(next);
  return found;
}

// A bundler keeps in a page's first chunk whatever any lazy chunk uses of it. ProtoJSON uses the checks of every scalar
// type, so it gets copies of its own, which are small beside its library.
const ownChecksForProtoJson = {
  name: "own-checks",
  async resolveId(source, importer = "") {
    if (!/protobuf.json(-input)?\.js$|\.own\.js$/.test(importer)) return undefined;
    const { id } = await this.resolve(source, importer);
    return /codec.(check|forms|json-form|map-form|timestamp-form)\.js$/.test(id)
      ? id.replace(/\.js$/, ".own.js")
      : undefined;
  },
  load: (id) => (id.endsWith(".own.js") ? readFileSync(id.replace(".own", ""), "utf8") : undefined),
};

let core;
let helpers;
const pathOf = (id) => relative("dist/runtime", id).replaceAll(sep, "/");

// What `connect` needs at once is one module. Were it many, a user's bundler could make a chunk of each that the lazy
// parts share, and small chunks compress badly. The helpers of generated code stay apart, so that what only a lazy part
// uses of them stays lazy.
await build({
  input: [...entries].map((entry) => `dist/runtime/${entry}`),
  platform: "browser",
  tsconfig: false,
  preserveEntrySignatures: "allow-extension",
  external: /^(?![./]|[A-Za-z]:|dist\/)/,
  transform: { define: { "globalThis.Buffer": "undefined", "globalThis.process": "undefined" } },
  plugins: [
    ownChecksForProtoJson,
    foldPageConstants,
    {
      name: "find-core",
      buildEnd() {
        core = staticImportsOf(resolve("dist/runtime/browser.js"), this);
        helpers = staticImportsOf(resolve("dist/runtime/v1.js"), this);
      },
    },
    { name: "short-names", generateBundle: shortenNames },
  ],
  output: {
    dir: "dist/browser",
    cleanDir: true,
    chunkFileNames: ({ facadeModuleId: id }) => (id ? pathOf(id) : "[name].js"),
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: {
      includeDependenciesRecursively: false,
      groups: [
        {
          debugName: "core",
          name: (id) => (core.has(id) ? "core" : helpers.has(id) ? pathOf(id).replace(/\.js$/, "") : null),
        },
      ],
    },
  },
});
