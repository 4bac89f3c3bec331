import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { type Page, pages, readPage, root } from "./pages.js";

const LINK = /\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|\b(?:href|src|srcset)="([^"]+)"/gm;

function relativeLinks({ prose }: Page): string[] {
  return [...prose.replace(/`[^`\n]*`/g, "").matchAll(LINK)]
    .map(([, inline, reference, attribute]) => inline ?? reference ?? attribute)
    .filter((link) => !/^[a-z]+:/.test(link));
}

/** As GitHub makes them. */
function anchors({ prose }: Page): string[] {
  const seen: string[] = [];
  const named = prose.match(/(?<=<a id=")[^"]+/g) ?? [];
  const headings = [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-");
    const earlier = seen.filter((other) => other === slug).length;
    seen.push(slug);
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
  return [...named, ...headings];
}

function leadsSomewhere(page: Page, link: string): boolean {
  const [file, anchor] = link.split("#");
  const path = file === "" ? page.path : join(dirname(page.path), file);
  return existsSync(join(root, path)) && (anchor === undefined || anchors(readPage(path)).includes(anchor));
}

test.for(pages)("every relative link of $path leads to a file, and to its heading", (page) => {
  expect(relativeLinks(page).filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});

test("the README links to every page", () => {
  const [readme, ...manual] = pages;
  expect(relativeLinks(readme)).toEqual(expect.arrayContaining(manual.map(({ path }) => path)));
});

test("each heading that a release had can still be linked to", () => {
  const released = readFileSync(join(root, "test/release/golden/links.txt"), "utf8").trim().split("\n");
  expect(released.filter((link) => !leadsSomewhere(pages[0], link))).toEqual([]);
});
