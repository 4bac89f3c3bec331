import type { Protocol, WireOptions } from "../../../contracts.js";
import { loadProtoJson } from "../format.js";
import { dialConnect } from "./dial.js";

/** A page only dials. */
export async function browserConnect(options: WireOptions): Promise<Protocol> {
  if (options.codec === "json") await loadProtoJson();
  return { name: "Connect", options: ["codec"], channel: undefined, http: { dial: dialConnect, accept: undefined } };
}
