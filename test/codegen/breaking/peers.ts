import { findBreaks } from "../../../codegen/breaking/breaking.js";
import { compileText } from "../../support/compile.js";
import { generate } from "../../support/generate.js";
import { testConnect, testServer } from "../../support/peers.js";

export const codecs = ["json", "binary"] as const;

/** These warn of what only a caller that is not generated can meet. */
export const rulesForOthers = ["position-changed", "default-changed"];

type Texts = string | Record<string, string>;

export function findings(before: Texts, after: Texts, bothWays = true) {
  return findBreaks({ before: compileText(before), after: compileText(after) }, bothWays);
}

/** Lets `use` call a server of one version through a client of another. */
export async function withPeers({ Client, service, handlers, codec }, use) {
  const server = testServer();
  const unused = Object.fromEntries(Object.keys(service.methods).map((name) => [name, () => undefined]));
  server.add(service, { ...unused, ...handlers });
  return use(new Client(await testConnect(server, { codec })));
}

/** A call's result, or else the name of its error. */
export function outcome(call: Promise<unknown>) {
  return call.catch((error) => ({ failed: error.name }));
}

/**
 * Generates many small schemas as one, which is much faster, and gives the exports of each. Their declarations are
 * named by one capital letter.
 */
export async function generateEach(texts: string[]) {
  const numbered = texts.map((text, index) =>
    text.replace(/(?<!")\b[A-Z]\b/g, `$&${index}`).replace(/service (\w)\d+(?= \{| throws)/, '$& @name("$1")'),
  );
  const module = await generate(numbered.join("\n"));
  return texts.map((_, index) => ({
    service: module[`S${index}`],
    Client: module[`S${index}Client`],
    status: (letter: string) => module[letter + index],
  }));
}
