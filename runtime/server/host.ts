import type { Readable, Writable } from "node:stream";
import { isOwnRefusal } from "../call/disclosure.js";
import { type ClientCall, type ClientInterceptor, Interception } from "../call/interceptors.js";
import { busy } from "../errors/busy.js";
import { RpcError } from "../errors/rpc-error.js";
import { Status } from "../errors/status.js";
import { createEndpoint, type Endpoint } from "../link/endpoint.js";
import { type LinkOwner, PeerLink } from "../link/link.js";
import type { Arrival } from "../link/transport.js";
import { type Deferred, deferred } from "../support/deferred.js";
import { log } from "../support/log.js";
import { readNumbers } from "../support/options.js";
import { Timer } from "../support/timer.js";
import type { Channel } from "../transport/channel.js";
import { nodePlatform } from "../transport/node-platform.js";
import { StreamChannel } from "../transport/stream-channel.js";
import { wireSettings } from "../wire/node-settings.js";
import type { WireSettings } from "../wire/settings.js";
import type { StartWire } from "../wire/wires.js";
import { defaultServerLimits, type ServerLimits, type ServerOptions } from "./options.js";
import { Seats } from "./seats.js";

/** From this share of `maxTotalBytes` on, links that hold more than their part are turned away, and others are not. */
const PRESSURE_FROM = 0.75;

/** A server has a function here that gives its inside. Unlike a private field, that also works behind a `Proxy`. */
const HOST = Symbol("petrel-rpc.host");

/** Gives the inside of a `Server` of this copy of the package, or nothing for any other value. */
export function hostOf(server: object): Host | undefined {
  return (server as { [HOST]?(): Host } | undefined)?.[HOST]?.();
}

/** The inside of a server, for listeners and mounted handlers: its links, and the limits on them all. */
export class Host implements LinkOwner {
  readonly endpoint: Endpoint;
  readonly settings: WireSettings;
  /** Links that are open and not closing. */
  readonly connections: Set<PeerLink> = new Set();
  readonly seats: Seats;
  closing = false;
  /** Every link that has not closed. */
  readonly #links = new Set<PeerLink>();
  /** Links that have ended while calls of theirs go on, as notifications do. */
  readonly #outlived = new Map<PeerLink, Deferred<void>>();
  readonly #limits: ServerLimits;
  readonly #reverseInterceptors: readonly ClientInterceptor[];

  constructor(server: object, options: ServerOptions) {
    this.#limits = readNumbers(options, defaultServerLimits);
    this.settings = wireSettings(options, true);
    this.endpoint = {
      ...createEndpoint(nodePlatform, options, options.interceptors),
      isServer: true,
      load: {
        calls: 0,
        bytes: 0,
        unstarted: 0,
        refusal: (linkBytes, isNewCall) => this.#refusal(linkBytes, isNewCall),
      },
    };
    this.#reverseInterceptors = [...(options.reverseInterceptors ?? [])];
    this.seats = new Seats(this.#limits.maxConnections, this.endpoint.limits.connectTimeoutMs);
    Object.defineProperty(server, HOST, { value: () => this });
  }

  /** Each link gets its own, so that a notification to one client holds up no call to another. */
  get interception(): Interception<ClientCall> | undefined {
    return this.#reverseInterceptors.length > 0 ? new Interception(this.#reverseInterceptors) : undefined;
  }

  acceptStream(input: Readable, output: Writable, address: string, start: StartWire): PeerLink {
    return this.acceptChannel(new StreamChannel(input, output), { address }, start);
  }

  acceptChannel(channel: Channel, arrival: Arrival, start: StartWire): PeerLink {
    return this.accept(arrival, (link) => {
      // Only a client of Petrel v0.36, which has no handshake, may say nothing for longer than `connectTimeoutMs`.
      this.seats.markSilent(link, () => link.end(this.#full()));
      link.attach(channel);
      start(link, channel);
    });
  }

  /** Makes a link for a peer. `setUp` gives it a transport and a wire, through which a refusal reaches the peer. */
  accept(arrival: Arrival, setUp: (link: PeerLink) => void): PeerLink {
    const link = new PeerLink(this, arrival.address, arrival.elapsedMs);
    link.certificate = arrival.certificate;
    link.inContext = arrival.inContext ?? link.inContext;
    if (this.closing) link.refusal = new RpcError(Status.Unavailable, "The server is closing");
    else if (this.seats.makeRoom()) this.seats.take(link);
    else link.refusal = this.#full();
    this.#links.add(link);
    link.closed.then(() => this.#links.delete(link));
    link.inContext(() => setUp(link));
    if (link.refusal !== undefined) link.end(link.refusal);
    return link;
  }

  onConnectFailed(thrown: unknown, link: PeerLink): RpcError {
    if (isOwnRefusal(thrown)) return thrown;
    log(this.endpoint.logger, "error", { err: thrown, peer: link.address }, "onConnect failed");
    return new RpcError(Status.HandlerFailed, "onConnect failed", { cause: thrown });
  }

  linkOpened(link: PeerLink): void {
    this.seats.markHeard(link);
    this.connections.add(link);
  }

  linkEnded(link: PeerLink): void {
    this.seats.leave(link);
    if (link.inbound.open.size === 0) {
      this.endpoint.load.bytes -= link.bufferedBytes;
      link.bufferedBytes = 0;
      this.#outlived.get(link)?.resolve();
      this.#outlived.delete(link);
    } else if (!this.#outlived.has(link)) {
      this.#outlived.set(link, deferred());
    }
  }

  linkRetired(link: PeerLink): void {
    this.connections.delete(link);
  }

  async close(graceMs: number): Promise<void> {
    this.closing = true;
    const overdue = deferred();
    const timer = new Timer(graceMs, overdue.resolve, true);
    await Promise.all([...this.#links].map((link) => link.close({ graceMs })));
    await Promise.race([Promise.all([...this.#outlived.values()].map(({ promise }) => promise)), overdue.promise]);
    timer.cancel();
    const reason = new RpcError(Status.Cancelled, "The server has closed");
    // The last first, so that none starts in the place of an earlier one.
    for (const { inbound } of [...this.#outlived.keys()])
      for (const call of [...inbound.open].reverse()) call.abort(reason);
  }

  #full(): RpcError {
    return busy(`maxConnections (${this.#limits.maxConnections})`);
  }

  #refusal(linkBytes: number, isNewCall: boolean): RpcError | undefined {
    const { calls, bytes } = this.endpoint.load;
    const { maxTotalCalls, maxTotalBytes } = this.#limits;
    if (isNewCall && calls >= maxTotalCalls) return busy(`maxTotalCalls (${maxTotalCalls})`);
    if (bytes <= maxTotalBytes * PRESSURE_FROM) return undefined;
    // Shares are of what is left, since the links that filled the rest do not give it back.
    const isOver = bytes > maxTotalBytes || linkBytes * this.#links.size > maxTotalBytes * (1 - PRESSURE_FROM);
    return isOver ? busy(`maxTotalBytes (${maxTotalBytes})`) : undefined;
  }
}
