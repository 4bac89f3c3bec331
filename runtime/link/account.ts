import type { CallAccount, Endpoint } from "../call/endpoint.js";
import type { Admission, BufferUse } from "../contracts.js";
import type { RpcError } from "../errors/rpc-error.js";

/** The account of a client's link, which has only its own limits. A server's adds those on all its links together. */
export class LinkAccount implements CallAccount {
  unsentBytes = 0;
  runningCalls = 0;
  onRoom: (() => void) | undefined;
  readonly #endpoint: Endpoint;
  #isWaking = false;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  get totalCalls(): number {
    return this.#endpoint.totals.calls;
  }

  hold(use: BufferUse, bytes: number): void {
    if (use === "unsent") this.unsentBytes += bytes;
  }

  release(use: BufferUse, bytes: number): void {
    this.hold(use, -bytes);
    if (use !== "unsent" || this.#isWaking) return;
    this.#isWaking = true;
    // Later, since the wire is in the middle of a write.
    this.#endpoint.platform.afterMicrotasks(() => {
      this.#isWaking = false;
      this.onRoom?.();
    });
  }

  admit(_what: Admission): RpcError | undefined {
    return undefined;
  }

  holdForCall(_change: number): void {}

  addCall(): void {
    this.#endpoint.totals.calls++;
  }

  mayStartCall(): boolean {
    return true;
  }

  startCall(): void {
    this.runningCalls++;
  }

  removeCall(hasStarted: boolean): void {
    this.#endpoint.totals.calls--;
    if (hasStarted) this.runningCalls--;
  }

  close(): void {}
}
