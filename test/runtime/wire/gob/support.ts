// gob as the documentation of encoding/gob has it, in Latin-1 text. It imports nothing from the runtime that it judges.
import { ScriptedPeer } from "../../../support/scripted-peer.js";

export function uint(value: number | bigint): string {
  if (value < 128) return String.fromCharCode(Number(value));
  const digits = value.toString(16);
  const bytes = Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex");
  return String.fromCharCode(256 - bytes.length) + bytes.toString("latin1");
}

export const int = (value: number | bigint) => uint(value < 0 ? (~BigInt(value) << 1n) | 1n : BigInt(value) << 1n);
export const text = (content: string) => uint(content.length) + content;
export const Id = { bool: 1, int: 2, uint: 3, float: 4, bytes: 5, string: 6, complex: 7, interface: 8 };

/** The fields by their index. One that is `undefined` is not sent. */
export function fields(...values: (string | undefined)[]): string {
  let last = -1;
  const sent = values.map((value, index) => {
    if (value === undefined) return "";
    const delta = index - last;
    last = index;
    return uint(delta) + value;
  });
  return `${sent.join("")}\0`;
}

const common = (id: number, name = "") => fields(name ? text(name) : undefined, int(id));

export function defineStruct(id: number, members: Record<string, number>, name = ""): string {
  const list = Object.entries(members).map(([field, type]) => fields(text(field), int(type)));
  const all = list.length > 0 ? uint(list.length) + list.join("") : undefined;
  return text(int(-id) + fields(undefined, undefined, fields(common(id, name), all)));
}

export const defineSlice = (id: number, item: number) =>
  text(int(-id) + fields(undefined, fields(common(id), int(item))));
export const structValue = (id: number, ...values: (string | undefined)[]) => text(int(id) + fields(...values));
export const loneValue = (id: number, value: string) => text(`${int(id)}\0${value}`);

/** net/rpc's headers, as the type 64. */
export const REQUEST = defineStruct(64, { ServiceMethod: Id.string, Seq: Id.uint }, "Request");
export const RESPONSE = defineStruct(64, { ServiceMethod: Id.string, Seq: Id.uint, Error: Id.string }, "Response");
export const header = (method: string, seq: number | bigint = 0, error = "") =>
  structValue(64, text(method), seq ? uint(seq) : undefined, error ? text(error) : undefined);

export async function scriptedClient(server, wire = "gob") {
  const peer = new ScriptedPeer();
  await server.accept(peer.stream, { wire });
  return peer;
}
