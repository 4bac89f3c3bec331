import { type MethodKind, streamsRequests, streamsResponses } from "../../../runtime/model/method.js";
import { titleFor } from "../../../runtime/server/openrpc.js";
import { isType, servicesOf, statusBody } from "../../model/declarations.js";
import type {
  Declaration,
  EnumMember,
  Field,
  Method,
  Oneof,
  Schema,
  ServiceDeclaration,
  StatusDeclaration,
  Type,
} from "../../model/model.js";
import { fieldsIn, fieldsOf, resolveType } from "../../model/types.js";
import { counted, type Rule, rulesOf } from "../rules.js";
import { curlLine } from "./curl.js";
import { Examples } from "./examples.js";
import { Places } from "./places.js";
import { firstSentence, jsonTokens, type Prose, proseOf, type Token } from "./text.js";

/** A field, oneof, enum member, request, response or thrown status. */
interface Row {
  readonly id?: string;
  /** For a field that is shown away from its message, its id there. */
  readonly home?: string;
  readonly kind?: string;
  readonly name?: string;
  readonly jsonName?: string | undefined;
  readonly type?: readonly Token[];
  readonly note?: string | undefined;
  readonly number?: string;
  readonly prose?: Prose;
  readonly rules?: readonly Rule[];
  readonly choices?: readonly Row[];
}

interface Section {
  readonly heading: string;
  readonly rows: readonly Row[];
}

interface Figure {
  readonly caption: string;
  readonly tokens: readonly Token[];
}

interface MethodView {
  readonly id: string;
  readonly name: string;
  readonly wireName: string;
  readonly tags: readonly string[];
  readonly prose: Prose;
  readonly sections: readonly Section[];
  readonly figures: readonly Figure[];
  readonly curl: string | undefined;
}

interface PageBody {
  /** Shown beside the name, and found by search. */
  readonly number?: number;
  readonly sections?: readonly Section[];
  readonly methods?: readonly MethodView[];
}

interface Page extends PageBody {
  readonly link: Token;
  readonly letter: string;
  readonly file: string;
  readonly prose: Prose;
  readonly users: readonly Token[];
}

interface ReferenceView {
  readonly title: string;
  readonly summary: string;
  readonly services: readonly { readonly link: Token; readonly about: string; readonly size: string }[];
  readonly files: readonly { readonly path: string; readonly open: boolean; readonly pages: readonly Page[] }[];
}

/** With more pages than this, the files in the list of contents start closed. */
const MOST_LISTED = 150;

/** A method shows the fields of its request and response, unless there are more than this. */
const MOST_PREVIEWED = 12;

const KIND_TAGS: Record<MethodKind, string[]> = {
  unary: [],
  serverStream: ["server stream"],
  clientStream: ["client stream"],
  duplex: ["two-way stream"],
  notify: ["notification"],
};

const ORDER: readonly Declaration["kind"][] = ["service", "message", "union", "enum", "alias", "status", "annotation"];

export function referenceView(schema: Schema): ReferenceView {
  const pages = new Pages(schema);
  const declarations = schema.files.flatMap((file) => file.declarations);
  const services = servicesOf(schema);
  const statuses = declarations.filter(({ kind }) => kind === "status").length;
  const types = declarations.filter(isType).length;
  const methods = services.flatMap((service) => service.methods).length;
  return {
    title: titleFor(services.map(({ name }) => name)),
    summary: [counted(methods, "method"), counted(types, "type"), counted(statuses, "status", "statuses")]
      .filter((part) => !part.startsWith("0"))
      .join(" · "),
    services: services.map((service) => ({
      link: pages.places.link(service),
      about: firstSentence(service),
      size: counted(service.methods.length, "method"),
    })),
    files: schema.files
      .filter((file) => file.declarations.length > 0)
      .map((file) => ({
        path: file.path,
        open: declarations.length <= MOST_LISTED,
        pages: file.declarations.toSorted(byKindAndName).map((declaration) => pages.of(declaration)),
      })),
  };
}

function byKindAndName(a: Declaration, b: Declaration): number {
  return ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind) || (a.name < b.name ? -1 : 1);
}

class Pages {
  readonly places: Places;
  readonly #examples: Examples;

  constructor(schema: Schema) {
    this.places = new Places(schema);
    this.#examples = new Examples(schema);
  }

  of(declaration: Declaration): Page {
    const link = this.places.link(declaration);
    return {
      link,
      letter: declaration.kind === "status" ? "!" : link.style.charAt(0).toUpperCase(),
      file: declaration.file.path,
      prose: proseOf(declaration),
      users: this.places.usersOf(declaration),
      ...this.#body(declaration, link.id),
    };
  }

  #body(declaration: Declaration, id: string): PageBody {
    switch (declaration.kind) {
      case "service":
        return { methods: declaration.methods.map((method) => this.#method(method, declaration)) };
      case "message": {
        const rows = declaration.members.map((member) => this.#member(member, id));
        return { sections: [{ heading: "Fields", rows }] };
      }
      case "enum": {
        const heading = declaration.jsonNumber ? "Members, which JSON carries as numbers" : "Members";
        return { sections: [{ heading, rows: declaration.members.map((member) => enumRow(member, id)) }] };
      }
      case "union": {
        const rows = declaration.members.map((member) => ({
          ...enumRow({ ...member, fallback: false }, id),
          type: this.places.spell(member.type),
        }));
        return { sections: [{ heading: `Members, told apart by ${JSON.stringify(declaration.tag)}`, rows }] };
      }
      case "annotation":
        return { sections: [{ heading: "Value", rows: this.#payload(declaration.type, false) }] };
      case "alias": {
        const row = {
          type: this.places.spell(declaration.type),
          rules: rulesOf(declaration.type, declaration.constraints),
        };
        return { sections: [{ heading: "Definition", rows: [row] }] };
      }
      case "status": {
        const rows = statusBody(declaration)?.members.map((member) => this.#member(member, id));
        const details = { heading: "Details", rows: rows ?? this.#payload(declaration.details, false) };
        const codes = otherCodes(declaration);
        const elsewhere = codes.length > 0 ? [{ heading: "On other wires", rows: codes }] : [];
        return { number: declaration.number, sections: [details, ...elsewhere] };
      }
    }
  }

  #member(member: Field | Oneof, page: string, inOneof = false): Row {
    const common = { id: `${page}.${member.name}`, kind: member.kind, name: member.name, prose: proseOf(member) };
    if (member.kind === "oneof") {
      const choices = member.fields.map((field) => this.#member(field, page, true));
      return { ...common, note: member.optional ? "at most one of" : "exactly one of", choices };
    }
    return {
      ...common,
      jsonName: member.jsonName === member.name ? undefined : JSON.stringify(member.jsonName),
      type: this.places.spell(member.type),
      note: member.optional && !inOneof ? "optional" : undefined,
      number: `= ${member.number}`,
      rules: [
        ...(member.default ? [{ label: "by default", code: JSON.stringify(member.default.json) }] : []),
        ...rulesOf(member.type, member.constraints),
      ],
    };
  }

  #method(method: Method, service: ServiceDeclaration): MethodView {
    const sides = [{ heading: "Request", type: method.request, streamed: streamsRequests(method.kind) }];
    if (method.kind !== "notify") {
      sides.push({ heading: "Response", type: method.response, streamed: streamsResponses(method.kind) });
    }
    const statuses = method.throws.map((status) => ({
      type: [this.places.link(status)],
      note: firstSentence(status),
      number: String(status.number),
    }));
    const annotations = method.annotations.map(({ declaration, value }) => ({
      type: [this.places.link(declaration)],
      note: declaration.type && JSON.stringify(value),
    }));
    const extras = [
      { heading: "Statuses", rows: statuses },
      { heading: "Annotations", rows: annotations },
      { heading: "Also answers to", rows: method.aliases.map((text) => ({ type: [{ text }] })) },
    ];
    return {
      id: `${this.places.link(service).id}.${method.name}`,
      name: method.name,
      wireName: method.wireName,
      tags: [
        ...KIND_TAGS[method.kind],
        ...(method.idempotent ? ["idempotent"] : []),
        ...(method.bareParams ? ["bare params"] : []),
      ],
      prose: proseOf(method),
      sections: [
        ...sides.map(({ heading, type, streamed }) => ({ heading, rows: this.#payload(type, streamed) })),
        ...extras.filter(({ rows }) => rows.length > 0),
      ],
      curl: method.kind === "unary" ? curlLine(method, method.request && this.#examples.of(method.request)) : undefined,
      figures: sides.flatMap(({ heading, type, streamed }) => {
        const value = type === undefined ? undefined : this.#examples.of(type);
        const caption = `Example ${heading.toLowerCase()}${streamed ? " item" : ""}`;
        return value === undefined ? [] : [{ caption, tokens: jsonTokens(value) }];
      }),
    };
  }

  #payload(type: Type | undefined, streamed: boolean): Row[] {
    if (type === undefined) return [];
    return [
      {
        type: [...(streamed ? [{ text: "stream " }] : []), ...this.places.spell(type)],
        note: type.kind === "named" ? firstSentence(type.declaration) : undefined,
        rules: rulesOf(type, {}),
        choices: this.#preview(type),
      },
    ];
  }

  #preview(written: Type): Row[] {
    const { type } = resolveType(written);
    const fields = type.kind === "message" ? fieldsOf(type.declaration) : [];
    if (type.kind !== "message" || fields.length > MOST_PREVIEWED) return [];
    return type.declaration.members.flatMap((member) =>
      fieldsIn(member).map((field) => ({
        home: `${this.places.link(type.declaration).id}.${field.name}`,
        name: field.name,
        type: this.places.spell(field.type),
        note: member.kind === "oneof" ? `oneof ${member.name}` : field.optional ? "optional" : undefined,
      })),
    );
  }
}

function otherCodes({ number, jsonRpcCode, grpcCode }: StatusDeclaration): Row[] {
  return [
    ...(jsonRpcCode === number ? [] : [{ type: [{ text: String(jsonRpcCode) }], note: "on JSON-RPC" }]),
    ...(grpcCode === undefined ? [] : [{ type: [{ text: grpcCode }], note: "on gRPC and Connect" }]),
  ];
}

function enumRow(member: EnumMember, page: string): Row {
  return {
    id: `${page}.${member.name}`,
    kind: "member",
    name: member.name,
    note: member.fallback ? "stands in for any unknown value" : undefined,
    number: `= ${member.number}`,
    prose: proseOf(member),
  };
}
