import { isUntyped } from "../../../codec/untyped.js";
import type {
  HttpClient,
  LinkPort,
  MethodKind,
  OutgoingPort,
  Wire,
  WireOptions,
  WireTraits,
} from "../../../contracts.js";
import { invalid, type RpcError } from "../../../errors/rpc-error.js";
import { grpcMethodOf } from "../../../protobuf/method.js";
import { Queue } from "../../../support/queue.js";
import { ProtobufFormat } from "../format.js";
import type { Exchange, Session } from "./exchange.js";
import type { Route } from "./failures.js";

const HALF_DUPLEX: readonly MethodKind[] = ["unary", "notify", "serverStream", "clientStream"];
/** Node writes a turn's requests together. Were they all in one write, the two ends would take turns to sit idle. */
const STARTS_PER_TURN = 16;

export type NewExchange = (session: Session, call: OutgoingPort, route: Route) => Exchange;

/** The calling end of gRPC and Connect. Its link stands for one server, and each call is a request of its own. */
export class Caller implements Wire, Session {
  readonly traits: WireTraits;
  readonly format: ProtobufFormat;
  readonly link: LinkPort;
  readonly client: HttpClient;
  readonly isJson: boolean;
  readonly compresses: boolean;
  readonly open: Session["open"] = new Queue();
  readonly #newExchange: NewExchange;
  readonly #waiting: (() => void)[] = [];

  constructor(link: LinkPort, client: HttpClient, options: WireOptions, name: string, newExchange: NewExchange) {
    const kinds = client.isHalfDuplex ? HALF_DUPLEX : [...HALF_DUPLEX, "duplex" as const];
    this.traits = { name, kinds, metadata: true, closeNotice: false, mixesNotifications: true, interleaves: true };
    this.format = new ProtobufFormat(link.limits);
    this.link = link;
    this.client = client;
    this.isJson = options.codec === "json";
    this.compresses = options.compression !== undefined && link.platform.gzip !== undefined;
    this.#newExchange = newExchange;
  }

  start(): void {}

  drain(): void {}

  explain(cause: RpcError): RpcError {
    return cause;
  }

  send(call: OutgoingPort): void {
    const { method } = call;
    if (isUntyped(method) && !/^\/[\w.]+\/\w+$/.test(method.name)) {
      throw invalid("name", `must be a path such as /package.Service/Method on ${this.traits.name}`);
    }
    const route = isUntyped(method) ? { path: method.name, statuses: [] } : grpcMethodOf(method);
    const exchange = this.#newExchange(this, call, route);
    const start = exchange.prepare();
    if (this.#waiting.length === 0 && (this.open.size <= STARTS_PER_TURN || this.client.isHalfDuplex)) start();
    else if (this.#waiting.push(start) === 1) this.#startLater();
  }

  #startLater(): void {
    this.link.platform.nextTurn(() => {
      const due = this.#waiting.splice(0, STARTS_PER_TURN);
      if (this.#waiting.length > 0) this.#startLater();
      for (const start of due) start();
    });
  }

  finish(): void {
    for (const exchange of this.open) exchange.cancel();
  }
}
