// The TextMate grammar, run as VS Code runs it, must see a text as the lexer and the parser do.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { wordRoles } from "../../../codegen/editor/colors.js";
import { scalars } from "../../../codegen/model/scalars.js";
import { parse } from "../../../codegen/syntax/parser.js";
import { pages, root } from "../../docs/pages.js";

const read = (path: string) => readFileSync(root + path, "utf8");
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));

const { grammars } = JSON.parse(read("editors/vscode/package.json")).contributes;
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  getInjections: (scope) =>
    grammars.filter(({ injectTo }) => injectTo?.includes(scope)).map(({ scopeName }) => scopeName),
  async loadGrammar(scopeName) {
    const path = grammars.find((one) => one.scopeName === scopeName)?.path;
    return path ? JSON.parse(read(`editors/vscode/${path}`)) : { scopeName, patterns: [] };
  },
});

const roles = Object.entries({
  comment: /^comment/,
  string: /^string|^constant.character/,
  number: /^constant.numeric/,
  keyword: /^keyword.(?!operator)|^storage|^constant.language/,
  namespace: /^entity.name.namespace/,
  type: /^entity.name.type|^support.type/,
  property: /^variable.other.property/,
  enumMember: /^variable.other.enummember/,
  decorator: /^entity.name.function.decorator/,
  method: /^entity.name.function/,
});

/** The innermost scope of each UTF-16 unit. */
async function scopesOf(text: string, scopeName = "source.rpc"): Promise<string[]> {
  const grammar = await registry.loadGrammar(scopeName);
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    const scopes = Array(line.length + 1).fill("");
    for (const token of tokens) scopes.fill(token.scopes.at(-1), token.startIndex, token.endIndex);
    return scopes;
  });
}

const roleOf = (scope: string) => roles.find(([, pattern]) => pattern.test(scope))?.[0] ?? "plain";

const samples = [
  ...readdirSync(`${root}schema`)
    .filter((name) => name.endsWith(".rpc"))
    .map((name) => [name, read(`schema/${name}`)]),
  ["tracker.rpc", read("test/codegen/editor/fixtures/tracker.rpc")],
  [
    "one line",
    'import { A, as as B } from "a.rpc"; enum E { a = -1 } message M { m: M = 1 } service S { rpc throws(), rpc b() }',
  ],
  ...pages.flatMap(({ path, blocks }) =>
    blocks.filter(({ language }) => language === "rpc").map(({ line, text }) => [`${path}:${line}`, text]),
  ),
];

test.each(samples)("each token of %s has the colour of its role", async (name, text) => {
  const { tree, report } = parse(name, text);
  expect(report.findings).toEqual([]);
  const [scopes, words] = [await scopesOf(text), wordRoles(tree)];
  const [seen, expected] = [[], []];
  const compare = ({ start, end }, role: string) => {
    const written = text.slice(start, end);
    const found = scopes.slice(start, end).filter((_, index) => written[index] !== "\n");
    seen.push(`${written} ${[...new Set(found.map(roleOf))]}`);
    expected.push(`${written} ${role}`);
  };
  for (const token of tree.tokens) {
    for (const comment of token.comments) compare(comment, "comment");
    if (token.kind === "string" || token.kind === "number") compare(token, token.kind);
    else if (token.kind !== "end") compare(token, words.get(token) ?? (token.kind === "word" ? "a role" : "plain"));
  }
  expect(seen).toEqual(expected);
});

test.each(Object.keys(scalars))("%s is built in", async (name) => {
  expect((await scopesOf(`type T = ${name}`)).at(-2)).toBe("support.type.primitive.rpc");
});

test.each(["message A {", "enum A {", "service A", "import { A", 'type A = string @format("', "message A { oneof o {"])(
  "%j left open does not colour the next declaration",
  async (open) => {
    const next = "message B { b: int = 1 }";
    expect((await scopesOf(`${open}\n${next}`)).slice(open.length + 1)).toEqual(await scopesOf(next));
  },
);

test("an rpc block in Markdown is coloured, up to its fence", async () => {
  const text = "message A\n```rpc\nmessage B {\n```\nmessage C\n```rpcx\nmessage D\n```";
  const scopes = await scopesOf(text, "text.html.markdown");
  expect([...text.matchAll(/message/g)].map(({ index }) => roleOf(scopes[index]))).toEqual([
    "plain",
    "keyword",
    "plain",
    "plain",
  ]);
});
