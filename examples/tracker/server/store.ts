import { EventEmitter, once } from "node:events";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { Saved } from "../generated/saved.ts";
import { seed } from "./seed.ts";

/** All that outlives the process, in one JSON file. */
export class Store {
  readonly #path: string;
  // Each open page is a listener.
  readonly #events = new EventEmitter().setMaxListeners(0);
  #data: Saved;

  constructor(path: string) {
    this.#path = path;
    this.#data = existsSync(path) ? Saved.fromJson(JSON.parse(readFileSync(path, "utf8"))) : seed();
  }

  get data(): Readonly<Saved> {
    return this.#data;
  }

  /** Writes before anybody hears of the change, and by renaming, so that a killed server leaves a whole file. */
  save(change: Partial<Saved>): void {
    const data = { ...this.#data, ...change };
    writeFileSync(`${this.#path}.new`, JSON.stringify(Saved.toJson(data), null, 2));
    renameSync(`${this.#path}.new`, this.#path);
    this.#data = data;
    this.#events.emit("saved");
  }

  async nextSave(signal: AbortSignal): Promise<void> {
    await once(this.#events, "saved", { signal });
  }
}
