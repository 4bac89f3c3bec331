import { fullName, type PbFile, type PbSlot, type PbType, relativeName } from "../../proto-form/model.js";

/** Spells types as one `.proto` file must, and collects the imports that they need. */
export class TypeSpeller {
  readonly imports = new Set<string>();
  readonly #file: PbFile;
  /** The names inside the file's messages, each of which hides a type of its name there. */
  readonly #inner: ReadonlySet<string>;

  constructor(file: PbFile) {
    this.#file = file;
    this.#inner = new Set(file.types.flatMap((type) => (type.kind === "message" ? [...type.scope] : [])));
  }

  /** All of a field that stands before its name. */
  slot({ type, label, key }: PbSlot): string {
    return key ? `map<${key}, ${this.type(type)}>` : `${label ? `${label} ` : ""}${this.type(type)}`;
  }

  /** Inside a service, `hiding` holds its methods' names. */
  type(type: PbType, hiding: ReadonlySet<string> = this.#inner): string {
    if (type.kind === "scalar") return type.name;
    if (type.kind === "wellKnown" || type.file !== this.#file) {
      this.imports.add(type.kind === "wellKnown" ? type.path : type.file.path);
      return `.${fullName(type)}`;
    }
    const name = relativeName(type);
    const [first = ""] = name.split(".");
    // A bare name could be read as a keyword, a scalar or the entry type of a map.
    return /^[A-Z]/.test(first) && !first.endsWith("Entry") && !hiding.has(first) ? name : `.${fullName(type)}`;
  }
}

/** A string literal. JSON's will not do: not every protobuf compiler reads `\u`. */
export function protoString(text: string): string {
  const escaped = text.replace(/["\\]|\p{Cc}/gu, (character) =>
    /["\\]/.test(character)
      ? `\\${character}`
      : Array.from(Buffer.from(character), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join(""),
  );
  return `"${escaped}"`;
}
