import { describe, expect, it } from "vitest";
import { defaultValueLimits } from "../../../runtime/codec/check.js";
import { fromJsonValue } from "../../../runtime/codec/json.js";
import { generate } from "../../support/generate.js";
import { awkward, exported, methodsOf, randomSchemas, shop } from "./support.js";

const pageOf = (files) => exported(files, "docs")["index.html"];

/** The examples that the page shows for a method. */
function examplesIn(page, id) {
  const [section] = page.slice(page.indexOf(`<section id="${id}"`)).split("</section>", 1);
  const entities = { amp: "&", lt: "<", gt: ">", quot: '"' };
  return Array.from(section.matchAll(/<pre[^>]*>(.*?)<\/pre>/gs), ([, html]) =>
    JSON.parse(
      html
        .replace(/<[^>]*>/g, "")
        .replace(
          /&(?:#x(\w+)|(\w+));/g,
          (_, hex, name) => entities[name] ?? String.fromCharCode(Number.parseInt(hex, 16)),
        ),
    ),
  );
}

const demanding = String.raw`
  type Phone = string @pattern("^\\+[1-9]\\d{7,14}$")
  type Password = string @pattern("^(?=.*[A-Z])(?=.*\\d)\\w+$") @min(12)
  type Greek = string @pattern("^(\\p{Script=Greek}{2})-\\1$")
  type Word = string @pattern("^[a-z]+$")
  type Work = string @format("email") @min(30)
  type Key = uint32 @min(7) @max(9)
  message Texts {
    phone: Phone = 1; password: Password = 2; greek: Greek = 3; work: Work = 4
    both: Word = 5 @pattern("ing$") @min(20) @max(20)
    empty: string = 6 @max(0)
    never?: string = 7 @pattern("^(?=a)b$")
  }
  message Sizes {
    low: int64 = 1 @max(-9007199254740993); ratio: float32 = 2 @min(0.1) @max(0.2); blob: bytes = 3 @min(32) @max(32)
    keys: map<Key, bool> = 4 @min(3); words: map<Word, int> = 5 @min(3); many: Word[] = 6 @min(4); none: int[] = 7 @max(0)
  }
  message Expression { oneof kind { sum: Sum = 1; list: Expression[] = 2 @min(1); literal: Literal = 3 } }
  message Sum { left: Expression = 1; right: Expression = 2 }
  message Literal { value: int = 1 }
  service Demanding { rpc texts(Texts): Sizes; rpc evaluate(Sum): Expression }`;

describe("export docs", () => {
  const schemas = [
    ["an ordinary", shop],
    ["an awkward", awkward],
    ["a demanding", demanding],
    ...randomSchemas(3).map((text) => ["a random", text]),
  ];

  it.each(schemas)("shows a valid example of each request and response in %s schema", async (_, files) => {
    const page = pageOf(files);
    const generated = await generate(files);
    for (const { service, name, wireName } of methodsOf(files)) {
      const { request, response } = Object.values(generated[service].methods).find(
        (method) => method.name === wireName,
      );
      const codecs = [request, response].filter(Boolean);
      const examples = examplesIn(page, `${service}.${name}`);
      expect(examples, wireName).toHaveLength(codecs.length);
      for (const [index, codec] of codecs.entries()) fromJsonValue(codec, examples[index], defaultValueLimits);
    }
  });

  it("shows no example rather than a wrong or a huge one", () => {
    const doubling = Array.from({ length: 40 }, (_, n) => `message D${n} { a: D${n + 1} = 1; b: D${n + 1} = 2 }`);
    const page = pageOf(`${doubling.join("\n")}
      message D40 {}
      message Never { text: string = 1 @pattern("^(?=a)b$") }
      type Long = bool[] @min(4000000000)
      service S { rpc a(D0): Never; rpc b(Long): bool }`);
    expect([examplesIn(page, "S.a"), examplesIn(page, "S.b")]).toEqual([[], [true]]);
  });

  it.each([
    ["an ordinary", shop],
    ["an awkward", awkward],
  ])("links only to places that exist, once each, in %s schema", (_, files) => {
    const page = pageOf(files).split("<body>")[1];
    const ids = Array.from(page.matchAll(/ id="([^"]*)"/g), ([, id]) => `#${id}`);
    const links = Array.from(page.matchAll(/ href="([^"]*)"/g), ([, href]) => href);
    expect(new Set(ids).size).toBe(ids.length);
    expect(ids).toEqual(expect.arrayContaining(links));
    expect(links).toContain("#Order");
  });

  it("renders links and emphasis, and leaves as text what could run or load anything", () => {
    const page = pageOf(`
      /// See [the *guide*](https://example.com/a?b="c") and **\`x_y\`**, in snake_case_name, 2 * 3 * 4 & so on.
      ///
      /// [a](javascript:alert(1)) [b](data:text/html,x) [c](//example.com) ![d](https://example.com/d.png) <a href=x>
      ///
      ///     *indented*
      message M {}`);
    expect(
      Array.from(page.split('<article id="M"')[1].matchAll(/<p class="doc[^>]*>(.*?)<\/p>/gs), ([, html]) => html),
    ).toEqual([
      `See ${["the ", "<em>guide</em>"].map((text) => `<a href="https://example.com/a?b&#x3D;&quot;c&quot;" rel="noreferrer">${text}</a>`).join("")} and <strong><code>x_y</code></strong>, in snake_case_name, 2 * 3 * 4 &amp; so on.`,
      "[a](javascript:alert(1)) [b](data:text/html,x) [c](//example.com) ![d](https://example.com/d.png) &lt;a href&#x3D;x&gt;",
      "    *indented*",
    ]);
  });

  it("lets no schema text become markup", () => {
    const page = pageOf(awkward).split("<body>")[1];
    expect(page).not.toMatch(/<\/?script|<img|<!--|<b>old|<i>/);
    expect(page).toContain("&lt;/script&gt;&lt;script&gt;document.title");
  });
});
