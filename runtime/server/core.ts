import { isOwnRefusal } from "../call/disclosure.js";
import { type ClientCall, type ClientInterceptor, Interception } from "../call/interceptors.js";
import type {
  Channel,
  HttpService,
  InContext,
  PeerCertificate,
  Platform,
  StartOnChannel,
  WireOptions,
} from "../contracts.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { eagerParts } from "../link/call-parts.js";
import { createEndpoint, type LinkEndpoint } from "../link/endpoint.js";
import { type LinkOwner, PeerLink } from "../link/link.js";
import type { Link } from "../model/call.js";
import { type Deferred, deferred } from "../support/deferred.js";
import { readNumbers } from "../support/options.js";
import { Queue } from "../support/queue.js";
import { Timer } from "../support/timer.js";
import { loadRole, type Registry } from "../wire/registry.js";
import type { Permit } from "./limits/connection-limiter.js";
import { closeWhenIdle } from "./limits/idle-links.js";
import { Ledger } from "./limits/ledger.js";
import { ServerAccount } from "./limits/server-account.js";
import { defaultServerLimits, type ListenOptions, type ServerOptions } from "./options.js";

/** What is known of a peer as it arrives. */
export interface Arrival {
  readonly address: string;
  readonly certificate?: PeerCertificate | undefined;
  readonly keyName?: string | undefined;
  /** How much of `connectTimeoutMs` has gone already. */
  readonly elapsedMs?: number | undefined;
  /** That of the user's own server, if the peer came through it. */
  readonly inContext?: InContext | undefined;
  /** What the link's `state` begins with. */
  readonly state?: object | undefined;
  /** Gives more of that. It runs as the first part of `onConnect`. */
  readonly findState?: (() => unknown) | undefined;
  /** The permit of its socket, which the link takes over. */
  readonly permit?: Permit | undefined;
  /** The permit of a socket that outlasts the link. */
  readonly borrowedPermit?: Permit | undefined;
  /** Set for an HTTP/2 stream, of which any number may borrow one permit. */
  readonly isMultiplexed?: boolean | undefined;
}

/** The inside of a server, for listeners and mounted handlers: its links, and the limits on them all. */
export class ServerCore implements LinkOwner {
  readonly endpoint: LinkEndpoint;
  readonly ledger: Ledger;
  readonly hasDemand = false;
  readonly reflects: boolean;
  /** The links that are open and not closing, as users see them. */
  readonly connections: Set<Link> = new Set();
  /** Every link that has not closed. */
  readonly links: Queue<PeerLink> = new Queue();
  /** Links that have ended while calls of theirs go on, as notifications do. */
  readonly #outlived = new Map<PeerLink, Deferred<void>>();
  readonly #idleTimeoutMs: number;
  readonly #wires: Registry;
  readonly #wireOptions: WireOptions;
  readonly #reverseInterceptors: readonly ClientInterceptor[];

  constructor(platform: Platform, wires: Registry, wireOptions: WireOptions, options: ServerOptions) {
    const endpoint = createEndpoint(platform, eagerParts, options, options.interceptors);
    this.ledger = new Ledger(readNumbers(options, defaultServerLimits), endpoint.limits.connectTimeoutMs, platform);
    this.endpoint = { ...endpoint, isServer: true, totals: this.ledger };
    this.reflects = options.reflection === true;
    this.#idleTimeoutMs = readNumbers(options, { idleTimeoutMs: Infinity }).idleTimeoutMs;
    this.#wires = wires;
    this.#wireOptions = wireOptions;
    this.#reverseInterceptors = [...(options.reverseInterceptors ?? [])];
  }

  get isClosing(): boolean {
    return this.ledger.isClosing;
  }

  /** Each link gets its own, so that a notification to one client holds up no call to another. */
  get interception(): Interception<ClientCall> | undefined {
    return this.#reverseInterceptors.length > 0 ? new Interception(this.#reverseInterceptors) : undefined;
  }

  async channelWire(name: ListenOptions["wire"], tunnel?: URL): Promise<StartOnChannel> {
    if (typeof name === "object") throw new TypeError("The option wire takes a list only for HTTP; give one name.");
    return (await loadRole(this.#wires, name, "channel", "accept", { ...this.#wireOptions, tunnel }))();
  }

  async httpWire(name: string | undefined): Promise<HttpService> {
    return (await loadRole(this.#wires, name, "http", "accept", this.#wireOptions))();
  }

  acceptChannel(channel: Channel, arrival: Arrival, start: StartOnChannel): PeerLink {
    return this.accept(arrival, (link) => {
      link.startConnectTimer(arrival.elapsedMs ?? 0);
      // Only a client of Petrel v0.36, which has no handshake, may say nothing for longer than `connectTimeoutMs`.
      this.ledger.connections.mark(accountOf(link).permit, "idle");
      accountOf(link).isConnection = true;
      link.attach(channel);
      start(link, channel);
    });
  }

  /** Makes a link for a peer. `setUp` gives it a transport and a wire, through which a refusal reaches the peer. */
  accept(arrival: Arrival, setUp: (link: PeerLink) => void): PeerLink {
    const { endpoint, ledger } = this;
    const { borrowedPermit, findState } = arrival;
    const permit = borrowedPermit ?? arrival.permit ?? ledger.connections.request();
    const account = new ServerAccount(endpoint, ledger, permit, !borrowedPermit, (cause) => link.destroy(cause));
    const link = new PeerLink(this, arrival.address, account, arrival.inContext ?? endpoint.inCleanContext);
    const refuse = (): void => link.end(account.admit("connection"));
    if (!borrowedPermit) permit.evict = refuse;
    link.peer.certificate = arrival.certificate;
    link.peer.keyName = arrival.keyName;
    Object.assign(link.peer.state, arrival.state);
    if (findState !== undefined) {
      link.onConnect = async (peer) => {
        Object.assign(peer.state, await findState());
        await endpoint.onConnect?.(peer);
      };
    }
    this.#track(link);
    link.inContext(() => setUp(link));
    if (this.isClosing) refuse();
    return link;
  }

  /** Resolves when a link has closed, and its handlers have stopped too, be they of notifications or of cancelled calls. */
  async whenDone(link: PeerLink): Promise<void> {
    await link.peer.closed;
    await this.#outlived.get(link)?.promise;
    await accountOf(link).whenStopped();
  }

  onConnectFailed(thrown: unknown, link: PeerLink): RpcError {
    if (isOwnRefusal(thrown)) return thrown;
    link.log("error", "onConnect failed", { err: thrown });
    return new RpcError(Status.HandlerFailed, "onConnect failed", { cause: thrown });
  }

  linkOpened(link: PeerLink): void {
    this.ledger.connections.mark(accountOf(link).permit, "active");
    if (!accountOf(link).isConnection) return;
    this.connections.add(link.peer);
    if (this.#idleTimeoutMs < Infinity) closeWhenIdle(link, this.#idleTimeoutMs);
  }

  linkRetired(link: PeerLink): void {
    this.connections.delete(link.peer);
  }

  linkEnded(link: PeerLink): void {
    accountOf(link).returnPermit();
    if (!link.scheduler?.open.size) {
      this.#outlived.get(link)?.resolve();
      this.#outlived.delete(link);
    } else if (!this.#outlived.has(link)) {
      this.#outlived.set(link, deferred());
    }
  }

  async close(graceMs: number): Promise<void> {
    this.ledger.isClosing = true;
    const overdue = deferred();
    const timer = new Timer(graceMs, overdue.resolve, true);
    await Promise.all([...this.links].map((link) => link.close({ graceMs })));
    await Promise.race([Promise.all([...this.#outlived.values()].map(({ promise }) => promise)), overdue.promise]);
    timer.cancel();
    for (const { scheduler } of [...this.#outlived.keys()]) scheduler?.abort("The server has closed", () => true);
  }

  #track(link: PeerLink): void {
    this.links.add(link);
    link.peer.closed.then(() => this.links.delete(link));
  }
}

function accountOf(link: PeerLink): ServerAccount {
  return link.account as ServerAccount;
}
