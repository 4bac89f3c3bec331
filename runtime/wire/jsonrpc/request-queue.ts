import type { PeerLink } from "../../link/link.js";
import { Queue } from "../../support/queue.js";
import { type Caller, type Parcel, type Request, textOfParcel } from "./caller.js";
import type { Dialect } from "./dialect.js";
import type { Outbox } from "./outbox.js";

/**
 * Holds back requests that the channel or the peer has no room for. A peer at its `maxHeldBytes` stops reading, and
 * would then miss cancels. JSON-RPC has no way to learn that limit, so this end's own stands for it.
 */
export class RequestQueue {
  readonly #link: PeerLink;
  readonly #caller: Caller;
  readonly #outbox: Outbox;
  readonly #dialect: Dialect;
  readonly #unsent = new Queue<Parcel>();
  #bytesAtPeer = 0;
  #isAdvancing = false;
  #stopped = false;

  constructor(link: PeerLink, caller: Caller, outbox: Outbox, dialect: Dialect) {
    this.#link = link;
    this.#caller = caller;
    this.#outbox = outbox;
    this.#dialect = dialect;
  }

  add(parcel: Parcel): void {
    this.#unsent.add(parcel);
    this.advance();
  }

  advance(): void {
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    for (let parcel = this.#unsent.first(); parcel && this.#hasRoom(parcel); parcel = this.#unsent.first()) {
      this.#unsent.delete(parcel);
      if (parcel.requests.size > 0) this.#send(parcel);
    }
    this.#isAdvancing = false;
  }

  /** The calls that are left have gone to another link, or have failed. */
  stop(): void {
    this.#stopped = true;
  }

  #hasRoom({ requests }: Parcel): boolean {
    const { ended, inbound, endpoint } = this.#link;
    if (ended || this.#stopped || this.#outbox.congested) return false;
    // The calls that fill the peer may themselves be waiting for a handler here, and so for this request.
    if (this.#bytesAtPeer === 0 || inbound.open.size > 0) return true;
    let bytes = this.#bytesAtPeer;
    for (const { size } of requests) bytes += size;
    return bytes < endpoint.limits.maxHeldBytes;
  }

  #send(parcel: Parcel): void {
    this.#outbox.add(textOfParcel(parcel));
    parcel.onCancel = this.#cancel;
    parcel.onLeave = this.#release;
    for (const request of parcel.requests) {
      this.#bytesAtPeer += request.size;
      request.text = "";
      request.call.sending();
      if (request.id !== undefined) continue;
      this.#outbox.flush();
      this.#caller.forget(request);
      request.call.written();
    }
  }

  readonly #cancel = ({ id }: Request): void => {
    const { isLsp, isVersion1 } = this.#dialect;
    if (isVersion1 || id === undefined || this.#link.ended) return;
    const members = isLsp ? `"$/cancelRequest","params":{"id":${id}}` : `"rpc.cancel","params":[${id}]`;
    this.#outbox.add(`{"jsonrpc":"2.0","method":${members}}`);
  };

  readonly #release = ({ size }: Request): void => {
    this.#bytesAtPeer -= size;
    this.advance();
  };
}
