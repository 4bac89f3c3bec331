// How a schema's names are spelled in protobuf.
import { freeName } from "../../runtime/support/free-name.js";

export function snakeCase(name: string): string {
  const words = name.replace(/([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])/g, "$1$3_$2$4").match(/[A-Za-z0-9]+/g) ?? [];
  return words
    .join("_")
    .toLowerCase()
    .replace(/^(?![a-z])/, "x");
}

export function pascalCase(name: string): string {
  return name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** Whether an enum member is spelled in protobuf's style already. In a file with `package`, it stays as it is. */
export function isUpperSnakeCase(name: string): boolean {
  return /^[A-Z][A-Z\d_]*$/.test(name);
}

export function enumValueName(enumName: string, member: string): string {
  const prefix = `${snakeCase(enumName)}_`;
  const name = snakeCase(member);
  return (name.startsWith(prefix) ? name : prefix + name).toUpperCase();
}

const fold = (name: string): string => name.replaceAll("_", "").toLowerCase();

/** Gives out the names within one message or enum. */
export class MemberNames {
  readonly #scope: Set<string>;
  readonly #prefix: RegExp | undefined;
  readonly #folded = new Set<string>();
  readonly #stems = new Set<string>();

  constructor(scope: Set<string>, enumName?: string) {
    this.#scope = scope;
    this.#prefix = enumName === undefined ? undefined : new RegExp(`^_*${[...fold(enumName)].join("_*")}_*(?=.)`, "i");
  }

  /** A name that differs from the others in more than case and `_`, which older compilers demand. */
  take(wanted: string): string {
    return this.#add(freeName(wanted, (name) => this.#isTaken(name) || this.#folded.has(fold(name))));
  }

  /** The very name, if protobuf allows it. */
  takeExactly(name: string | undefined): string | undefined {
    return name === undefined || this.#isTaken(name) ? undefined : this.#add(name);
  }

  #isTaken(name: string): boolean {
    return this.#scope.has(name) || this.#stems.has(this.#stemOf(name));
  }

  #add(name: string): string {
    this.#scope.add(name);
    this.#folded.add(fold(name));
    this.#stems.add(this.#stemOf(name));
    return name;
  }

  /** What proto3 compares: fields in camel case, and enum values in Pascal case without their enum's name. */
  #stemOf(name: string): string {
    const words = this.#prefix ? `_${name.replace(this.#prefix, "").toLowerCase()}` : name;
    return words.replace(/_+(.?)/g, (_, next: string) => next.toUpperCase());
  }
}
