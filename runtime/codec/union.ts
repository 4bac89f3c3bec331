import { asObject, oneOf, within } from "./check.js";
import type { Codec, Form, Read, Write } from "./codec.js";
import type { Convert } from "./forms.js";

/** The name of a union's member, which the property `tag` holds. */
export function memberOf(input: unknown, tag: string, names: readonly string[]): string {
  const name = (asObject(input) as Record<string, string>)[tag] as string;
  try {
    return names.includes(name) ? name : oneOf(name, names);
  } catch (error) {
    throw within(error, tag);
  }
}

/** `describe` runs at first use, so that a union and its members can refer to each other. */
export function unionCodec<Value>(
  tag: string,
  describe: () => readonly (readonly [name: string, message: Form])[],
  write: Write,
  read: Read<Value>,
): Codec<Value> {
  let members: Map<string, Form> | undefined;
  let names: readonly string[] | undefined;
  const convert =
    <Output>(direction: "toJson" | "fromJson"): Convert<Output> =>
    (input, budget, depth) => {
      members ??= new Map(describe());
      names ??= [...members.keys()];
      const name = memberOf(input, tag, names);
      return { [tag]: name, ...((members.get(name) as Form)[direction](input, budget, depth) as object) } as Output;
    };
  return { isUnion: true, toJson: convert("toJson"), fromJson: convert("fromJson"), write, read };
}
