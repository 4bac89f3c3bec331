import { readFileSync } from "node:fs";

export type Side = "client" | "server";

export function transcriptText(name: string): string {
  return readFileSync(new URL(`../fixtures/extended/${name}.txt`, import.meta.url), "utf8");
}

/** The frames of a pinned conversation, in order. */
export function transcript(name: string): { sender: Side; note: string; bytes: Buffer }[] {
  return Array.from(transcriptText(name).matchAll(/^# (.*)\n(client|server) (.*)$/gm), ([, note, sender, hex]) => {
    const whole = hex.replace(/(\w\w)\*(\d+)/g, (_, byte, count) => byte.repeat(Number(count))).replaceAll(" ", "");
    return { sender: sender as Side, note, bytes: Buffer.from(whole, "hex") };
  });
}
