/** The streams that this end has open, and how many at once its peer has been seen to accept. */
export class OpenStreams {
  /** The oldest first. */
  readonly #open = new Set<object>();
  /** By name, since a peer also refuses a name that it does not know. */
  readonly #mostAccepted = new Map<string, number>();

  add(stream: object): void {
    this.#open.add(stream);
  }

  delete(stream: object): void {
    this.#open.delete(stream);
  }

  /** Whether the peer might refuse the newest, which has this name. */
  mayRefuse(name: string): boolean {
    return this.#open.size > (this.#mostAccepted.get(name) ?? 0);
  }

  /** Older streams that are still open were running beside it, since their refusals would have come first. */
  accepted(stream: object, name: string): void {
    const running = [...this.#open].indexOf(stream) + 1;
    this.#mostAccepted.set(name, Math.max(running, this.#mostAccepted.get(name) ?? 0));
  }
}
