import { createHash } from "node:crypto";
import type { Description } from "../../runtime/model/method.js";
import { openRpcDraft } from "../../runtime/server/openrpc.js";
import type { ServiceDeclaration } from "../model/model.js";
import { describe } from "./describe.js";
import type { Definition } from "./form.js";

/** The document that a server of these services would give for reflection. */
export function openRpcOf(services: readonly ServiceDeclaration[]): Record<string, unknown> {
  const known = new Map<Definition | ServiceDeclaration, Description>();
  const descriptionOf = (subject: Definition | ServiceDeclaration): Description => {
    let description = known.get(subject);
    if (description === undefined) {
      const { name, json, uses } = describe(subject);
      description = uses.length === 0 ? { name, json } : { name, json, uses: () => uses.map(descriptionOf) };
      known.set(subject, description);
    }
    return description;
  };
  const { contract, finish } = openRpcDraft(services.map(descriptionOf));
  return finish(createHash("sha256").update(contract).digest());
}
