import { takeName } from "../../runtime/support/free-name.js";
import type { Method, SchemaFile, ServiceDeclaration } from "../model/model.js";
import type { PbFile, PbMethod, PbService } from "./model.js";
import { pascalCase, snakeCase } from "./names.js";
import type { Slots } from "./slots.js";

const identifier = /^[A-Za-z_]\w*$/;

/** The `count` names that follow the file's `package` in a wire name, if it has that form. */
function spellingsIn(wireName: string, { protoPackage }: SchemaFile, count: number): string[] {
  // No wire name may start with `rpc.`, so `rpc_.` stands for it.
  const prefix = protoPackage && `${protoPackage.name}.`.replace(/^rpc\./, "rpc_.");
  const names = prefix && wireName.startsWith(prefix) ? wireName.slice(prefix.length).split(".") : [];
  return names.length === count && names.every((name) => identifier.test(name)) ? names : [];
}

const usualName = (method: string): string => pascalCase(snakeCase(method));

/** The services of one file. A method whose wire name spells another service goes into that one. */
export class Services {
  readonly #file: PbFile;
  readonly #declared: readonly ServiceDeclaration[];
  /** Those that wire names spell, by that spelling. */
  readonly #spelled = new Map<string, PbService>();

  /** Takes the names that wire names spell, so that no type gets them. */
  constructor(file: PbFile) {
    this.#file = file;
    this.#declared = file.source.declarations.filter((declaration) => declaration.kind === "service");
    for (const service of this.#declared) {
      const own = spellingsIn(service.wireName, file.source, 1);
      const others = service.methods.flatMap(({ wireName }) => spellingsIn(wireName, file.source, 2).slice(0, 1));
      for (const name of [...own, ...others]) {
        if (!this.#spelled.has(name)) this.#spelled.set(name, this.#add(service, name));
      }
    }
  }

  #add(source: ServiceDeclaration, wanted: string): PbService {
    const service = { source, name: takeName(wanted, this.#file.scope), methods: [] };
    this.#file.services.push(service);
    return service;
  }

  /** Names the other services and every method. The result gives them their types. */
  name(): (slots: Slots) => void {
    const methods = this.#declared.flatMap((declared) => this.#place(declared));
    const taken = new Map(this.#file.services.map((service) => [service, new Set<string>()]));
    const names = new Map<Method, string>();
    for (const { source, service, spelled } of methods.toSorted((a, b) => Number(!a.spelled) - Number(!b.spelled))) {
      names.set(source, takeName(spelled ?? usualName(source.name), taken.get(service) as Set<string>));
    }
    const named = methods.map((method) => {
      const name = names.get(method.source) as string;
      return { ...method, name, path: this.#pathOf(method.service.name, name) };
    });
    const paths = new Set(named.map(({ path }) => path));
    return (slots) => {
      for (const { source, declared, service, name, path } of named) {
        const wanted = source.aliases.map((alias) => this.#aliasPath(alias, declared, service));
        const aliases = wanted.filter((alias) => !paths.has(alias) && paths.add(alias));
        service.methods.push({ source, file: this.#file, name, path, aliases, ...typesOf(source, slots) });
      }
    };
  }

  #place(declared: ServiceDeclaration): Placed[] {
    const { source: file } = this.#file;
    const spellings = declared.methods.map(({ wireName }) => spellingsIn(wireName, file, 2));
    const [ownName = declared.name] = spellingsIn(declared.wireName, file, 1);
    let own = this.#spelled.get(ownName);
    const ownService = (): PbService => {
      own ??= this.#add(declared, ownName);
      return own;
    };
    if (spellings.length === 0) ownService();
    return declared.methods.map((source, index) => {
      const [serviceName = "", spelled] = spellings[index] ?? [];
      return { source, declared, service: this.#spelled.get(serviceName) ?? ownService(), spelled };
    });
  }

  #pathOf(service: string, method: string): string {
    return `/${this.#file.package}.${service}/${method}`;
  }

  /** The path that the method had when this was its name. */
  #aliasPath(alias: string, declared: ServiceDeclaration, service: PbService): string {
    const [serviceName, methodName] = spellingsIn(alias, this.#file.source, 2);
    if (serviceName && methodName) return this.#pathOf(serviceName, methodName);
    const dot = alias.lastIndexOf(".");
    const prefix = alias.slice(0, Math.max(dot, 0));
    const isOtherService = prefix !== declared.wireName && identifier.test(prefix);
    return this.#pathOf(isOtherService ? prefix : service.name, usualName(alias.slice(dot + 1)));
  }
}

interface Placed {
  readonly source: Method;
  readonly declared: ServiceDeclaration;
  readonly service: PbService;
  /** The method's name, if its wire name spells one. */
  readonly spelled: string | undefined;
}

function typesOf(method: Method, slots: Slots): Pick<PbMethod, "statuses" | "request" | "response"> {
  return {
    statuses: method.throws.map((source) => ({ source, details: source.details && slots.details(source.details) })),
    request: slots.message(method.request),
    response: slots.message(method.response),
  };
}
