import type { LinkPort } from "../../contracts.js";
import { Queue } from "../../support/queue.js";
import type { Callee } from "./callee.js";
import { type Caller, type Request, type RequestBatch, textOfBatch } from "./caller.js";
import type { Dialect } from "./dialect.js";
import type { Outbox } from "./outbox.js";

/**
 * Holds back requests that the channel or the peer has no room for. A peer at its `maxHeldBytes` stops reading, and
 * would then miss cancels. JSON-RPC has no way to learn that limit, so this end's own stands for it.
 */
export class RequestQueue {
  readonly #link: LinkPort;
  readonly #caller: Caller;
  readonly #callee: Callee;
  readonly #outbox: Outbox;
  readonly #dialect: Dialect;
  readonly #unsent = new Queue<RequestBatch>();
  #bytesAtPeer = 0;
  #isAdvancing = false;
  #stopped = false;

  constructor(link: LinkPort, caller: Caller, callee: Callee, outbox: Outbox, dialect: Dialect) {
    this.#link = link;
    this.#caller = caller;
    this.#callee = callee;
    this.#outbox = outbox;
    this.#dialect = dialect;
  }

  add(batch: RequestBatch): void {
    this.#unsent.add(batch);
    this.advance();
  }

  advance(): void {
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    for (let batch = this.#unsent.first(); batch && this.#hasRoom(batch); batch = this.#unsent.first()) {
      this.#unsent.delete(batch);
      if (batch.requests.size > 0) this.#send(batch);
    }
    this.#isAdvancing = false;
  }

  /** The calls that are left have gone to another link, or have failed. */
  stop(): void {
    this.#stopped = true;
  }

  #hasRoom({ requests }: RequestBatch): boolean {
    const { ended, limits } = this.#link;
    if (ended || this.#stopped || this.#outbox.queue.isBlocked) return false;
    // The calls that fill the peer may themselves be waiting for a handler here, and so for this request.
    if (this.#bytesAtPeer === 0 || this.#callee.heldBytes > 0) return true;
    let bytes = this.#bytesAtPeer;
    for (const { size } of requests) bytes += size;
    return bytes < limits.maxHeldBytes;
  }

  #send(batch: RequestBatch): void {
    this.#outbox.add(textOfBatch(batch));
    batch.onCancel = this.#cancel;
    batch.onLeave = this.#release;
    for (const request of batch.requests) {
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
