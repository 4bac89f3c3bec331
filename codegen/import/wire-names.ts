import { createHash } from "node:crypto";
import { freeName } from "../../runtime/support/free-name.js";
import type { ProtoMethod, ProtoService } from "./proto/model.js";
import type { Context } from "./view.js";

const maxLength = 255;

/** A service's full name, unless the protocol keeps that for itself. */
export function serviceWireName({ losses }: Context, { fullName, file, span }: ProtoService): string {
  if (!/^rpc(?:\.|$)/.test(fullName)) return fullName;
  const name = freeName(fullName.replace("rpc", "rpc_"), (candidate) =>
    file.declarations.some((other) => other.kind === "service" && other.fullName === candidate),
  );
  losses.noteHere(
    "wire-name",
    span,
    `wire names that start with \`rpc.\` are reserved, so this service's is \`${name}\``,
  );
  return name;
}

/** A name for a method whose usual one would be too long for the wire. */
export function shortWireName({ losses }: Context, prefix: string, { name, span }: ProtoMethod): string | undefined {
  const usual = `${prefix}.${name}`;
  if (usual.length <= maxLength) return undefined;
  losses.noteHere("wire-name", span, `a wire name has at most ${maxLength} bytes, so this method's is shortened`);
  const ending = `_${createHash("sha256").update(usual).digest("hex").slice(0, 12)}`;
  return usual.slice(0, maxLength - ending.length) + ending;
}
