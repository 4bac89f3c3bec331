import { describe } from "../../json-form/describe.js";
import type { Definition } from "../../json-form/form.js";
import { typesOf } from "../../model/declarations.js";
import type { SchemaFile, ServiceDeclaration } from "../../model/model.js";
import { jsonLiteral } from "../../render/text.js";
import { descriptionName } from "../names.js";
import type { Scope } from "../scope.js";

interface DescriptionView {
  readonly constant: string;
  readonly exported: boolean;
  readonly name: string;
  /** As a literal. */
  readonly json: string;
  readonly uses: string;
}

/** What reflection serves: a constant for each type and service, so that a bundler keeps only those that are reached. */
export function descriptionsView(file: SchemaFile, scope: Scope): DescriptionView[] {
  const services = file.declarations.filter((declaration) => declaration.kind === "service");
  const subjects = new Set<Definition | ServiceDeclaration>([...typesOf(file), ...services]);
  const constantOf = (subject: Definition | ServiceDeclaration): string => {
    if (subject.kind === "builtin") {
      subjects.add(subject);
      return `builtin$${subject.name}`;
    }
    if (subject.file === file) return descriptionName(subject);
    return `${scope.import(scope.specifierOf(subject.file, "codec"), "*", "value", "codecs")}.${descriptionName(subject)}`;
  };

  const views: DescriptionView[] = [];
  for (const subject of subjects) {
    const { name, json, uses } = describe(subject);
    views.push({
      constant: constantOf(subject),
      exported: subject.kind !== "builtin",
      name,
      json: jsonLiteral(json),
      uses: uses.map(constantOf).join(", "),
    });
  }
  return views;
}
