import { type AST, RegExpParser } from "@eslint-community/regexpp";

const TRIES = 200;
const LONGEST = 4096;
const FAMILIAR = [..."abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"];

/**
 * Offers strings that are likely to match a pattern, the same ones every time. Assertions are not followed, so the
 * caller tests each string. `length` is the least that it wants, in code points.
 */
export function* textsFor(pattern: string, length: number): Generator<string> {
  const root = new RegExpParser().parsePattern(pattern, 0, pattern.length, { unicode: true });
  const classes = new Map<string, readonly string[]>();
  const captured = new Map<AST.Node, string>();
  let seed = 1;
  let repeats = 0;
  let steps = 0;
  let attempt = 0;
  let picks = 0;

  function below(limit: number): number {
    seed = (seed * 48271) % 0x7fffffff;
    return seed % limit;
  }

  function write(node: AST.Node | undefined): string {
    if (node === undefined || steps++ > LONGEST * 4) return "";
    switch (node.type) {
      case "Pattern":
      case "Group":
      case "CapturingGroup": {
        const text = write(node.alternatives[below(node.alternatives.length)]);
        captured.set(node, text);
        return text;
      }
      case "Alternative":
        return node.elements.map(write).join("");
      case "Quantifier": {
        const wanted = Math.max(node.min, repeats - below(2));
        return Array.from({ length: Math.min(wanted, node.max, LONGEST) }, () => write(node.element)).join("");
      }
      case "Character":
        return String.fromCodePoint(node.value);
      case "CharacterClass":
      case "CharacterSet": {
        const members = classes.get(node.raw) ?? membersOf(node.raw);
        classes.set(node.raw, members);
        // The first string runs through the alphabet, which reads better than noise.
        const index = attempt === 0 ? picks++ : below(LONGEST);
        return members[index % members.length] ?? "";
      }
      case "Backreference":
        return [node.resolved].flat().reduce((text, group) => text + (captured.get(group) ?? ""), "");
      default:
        return "";
    }
  }

  for (; attempt < TRIES; attempt++) {
    // Take turns between a size that reads well, the least size, and sizes up to and beyond the one wanted.
    repeats = [6, 1, length + 1, below(length + 12)][attempt % 4] ?? 0;
    steps = 0;
    captured.clear();
    const text = write(root);
    yield text;
    // A pattern that is not anchored leaves room beside the match.
    const padding = "a".repeat(Math.max(0, length - [...text].length));
    if (padding !== "") yield* [text + padding, padding + text];
  }
}

/** Some characters of a class: its letters and digits if it has any, and otherwise its first from the space on. */
function membersOf(source: string): string[] {
  const test = new RegExp(source, "u");
  const members = FAMILIAR.filter((character) => test.test(character));
  for (let code = 0x20; members.length === 0 && code < 0x20 + 0x110000; code++) {
    const character = String.fromCodePoint(code % 0x110000);
    if (test.test(character) && !/\p{Surrogate}/u.test(character)) members.push(character);
  }
  return members;
}
