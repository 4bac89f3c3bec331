// How `server/` and `client/` get a wire by its name. Each platform has a registry of its own, beside this file.
import type { Protocol, WireOptions } from "../contracts.js";
import { checkChoice } from "../support/options.js";

/** Every wire but the default is imported when it is first asked for. */
export type Registry<Name extends string = string> = Record<Name, (options: WireOptions) => Promise<Protocol>>;

export type CodecName = "binary" | "json";

type Carrier = "channel" | "http";
type Role<On extends Carrier, Name extends "dial" | "accept"> = NonNullable<NonNullable<Protocol[On]>[Name]>;

/** The options that only wires read, and the values that each may have. */
const CHOICES: Readonly<Record<string, readonly unknown[]>> = {
  plainPeers: [true, false],
  codec: ["binary", "json"],
  positionalParams: [true, false],
};

export const serverWireOptionNames: readonly string[] = ["hmacKey", "plainPeers", "compression"];
export const clientWireOptionNames: readonly string[] = ["hmacKey", "compression", ...Object.keys(CHOICES)];

export function checkWireOptions(options: object): WireOptions {
  const copy: WireOptions = { ...options };
  for (const [name, choices] of Object.entries(CHOICES)) checkChoice(name, copy[name], choices);
  return copy;
}

/** Gives the methods that the option `compression` names. A page refuses the option, and so needs no such check. */
export function compressionNames(option: unknown): readonly string[] {
  const names = [option].flat();
  if (names.length > 0 && names.every((name) => name === "deflate" || name === "zstd")) return names;
  throw new TypeError('The option compression must be "deflate", "zstd", or a list of those.');
}

/** Loads one end of a wire. Throws a `TypeError` if it has no such end, or cannot keep what an option promises. */
export async function loadRole<On extends Carrier, Name extends "dial" | "accept">(
  registry: Registry,
  wire: string | undefined,
  carrier: On,
  roleName: Name,
  options: WireOptions,
): Promise<() => ReturnType<Role<On, Name>>> {
  checkChoice("wire", wire, Object.keys(registry));
  const protocol = await (registry[wire ?? (carrier === "http" ? "jsonrpc" : "petrel")] as Registry[string])(options);
  const role = protocol[carrier]?.[roleName];
  const promised = [options.hmacKey !== undefined && "hmacKey", options.plainPeers === false && "plainPeers"];
  const unkept = promised.find((name) => name && !protocol.options.includes(name));
  if (role === undefined || unkept) throw (await import("./misfit.js")).misfit(protocol, carrier, roleName, unkept);
  return () => role(options) as ReturnType<Role<On, Name>>;
}
