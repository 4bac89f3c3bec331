export interface Token {
  /** An `unclosed` token is the start of a string or block comment that has no end. */
  readonly kind: "space" | "comment" | "word" | "number" | "string" | "unclosed" | "symbol" | "end";
  readonly text: string;
  readonly start: number;
}

/** In the order to try them. A number takes in any letters that touch it, so that `1a` is one bad number. */
const patterns: readonly (readonly [Token["kind"], RegExp])[] = [
  ["space", /[\s\p{Pattern_White_Space}]+/uy],
  ["word", /[A-Za-z_]\w*/y],
  ["comment", /\/\/[^\n]*|\/\*[\s\S]*?\*\//y],
  ["number", /\.?\d(?:[eE][-+]|[\w.])*/y],
  ["string", /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'/y],
  ["unclosed", /["'][^\n]*|\/\*[\s\S]*/y],
  ["symbol", /[\s\S]/uy],
];

/** Splits a `.proto` file into tokens that leave none of it out. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  let start = 0;
  while (start < text.length) {
    for (const [kind, pattern] of patterns) {
      pattern.lastIndex = start;
      if (!pattern.test(text)) continue;
      tokens.push({ kind, text: text.slice(start, pattern.lastIndex), start });
      start = pattern.lastIndex;
      break;
    }
  }
  return tokens;
}
