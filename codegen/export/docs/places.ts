import { takeName } from "../../../runtime/support/free-name.js";
import { statusBody } from "../../model/declarations.js";
import type { Declaration, Schema, Type } from "../../model/model.js";
import { fieldsOf, unchecked } from "../../model/types.js";
import type { Token } from "./text.js";

/** Where each declaration is on the page, and what links to it. */
export class Places {
  readonly #links = new Map<Declaration, Required<Token>>();
  readonly #users = new Map<string, Map<string, Token>>();

  constructor(schema: Schema) {
    const declarations = schema.files.flatMap((file) => file.declarations);
    const ids = new Set<string>();
    for (const declaration of declarations) {
      const style = declaration.kind === "alias" ? "type" : declaration.kind;
      const link = { text: declaration.name, id: takeName(declaration.name, ids), style };
      this.#links.set(declaration, link).set(statusBody(declaration) ?? declaration, link);
    }
    for (const declaration of declarations) this.#noteUses(declaration);
  }

  link(declaration: Declaration): Required<Token> {
    const link = this.#links.get(declaration);
    if (link === undefined) throw new Error(`${declaration.name} is in none of the schema's files`);
    return link;
  }

  usersOf(declaration: Declaration): Token[] {
    return [...(this.#users.get(this.link(declaration).id)?.values() ?? [])];
  }

  /** A type as a schema writes it, with its names linked. */
  spell(type: Type): Token[] {
    switch (type.kind) {
      case "scalar":
        return [{ text: type.name }];
      case "named":
        return [this.link(type.declaration)];
      case "list":
        if (type.item.kind === "nullable") return [{ text: "(" }, ...this.spell(type.item), { text: ")[]" }];
        return [...this.spell(type.item), { text: "[]" }];
      case "nullable":
        return [...this.spell(type.type), { text: " | null" }];
      case "error":
        return unchecked(type);
      case "map":
        return [{ text: "map<" }, ...this.spell(type.key), { text: ", " }, ...this.spell(type.value), { text: ">" }];
    }
  }

  #noteUses(declaration: Declaration): void {
    const self = this.link(declaration);
    const note = (user: Required<Token>, types: readonly (Type | undefined)[], more: Token[] = []): void => {
      for (const { id } of [...types.flatMap((type) => (type === undefined ? [] : this.spell(type))), ...more]) {
        if (id === undefined || id === self.id) continue;
        this.#users.set(id, (this.#users.get(id) ?? new Map()).set(user.id, user));
      }
    };
    const shown = statusBody(declaration) ?? declaration;
    if (shown.kind === "alias" || shown.kind === "annotation") note(self, [shown.type]);
    if (shown.kind === "union") for (const { type } of shown.members) note(self, [type]);
    if (shown.kind === "status") note(self, [shown.details]);
    if (shown.kind === "message")
      note(
        self,
        fieldsOf(shown).map((field) => field.type),
      );
    if (shown.kind !== "service") return;
    for (const { name, request, response, throws, annotations } of shown.methods) {
      const method = { text: `${self.text}.${name}`, id: `${self.id}.${name}`, style: "method" };
      note(
        method,
        [request, response],
        [...throws, ...annotations.map((use) => use.declaration)].map((used) => this.link(used)),
      );
    }
  }
}
