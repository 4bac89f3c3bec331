import { RpcError } from "../../errors/rpc-error.js";
import { Status } from "../../errors/status.js";
import type { ByteReader } from "../../transport/byte-reader.js";
import { Seal } from "./extended/seal.js";
import { isHello } from "./hello.js";

export type HmacKey = string | Uint8Array;

/** Petrel's MAC: the base64 text of HMAC-SHA256 over the payload alone. */
const MAC_SIZE = 44;

/** One shared secret. */
export class Key {
  readonly name: string | undefined;
  readonly #secret: Uint8Array;
  // Loaded here, so that a program without a key does not pay for it.
  readonly #crypto = process.getBuiltinModule("node:crypto");

  constructor(secret: unknown, name?: string) {
    if ((typeof secret !== "string" && !(secret instanceof Uint8Array)) || secret.length === 0) {
      const which = name === undefined ? "The option hmacKey" : `The HMAC key "${name}"`;
      throw new TypeError(`${which} must be a string or bytes, and not empty.`);
    }
    this.name = name;
    this.#secret = typeof secret === "string" ? new TextEncoder().encode(secret) : new Uint8Array(secret);
  }

  sign(payload: Uint8Array): Uint8Array {
    return Buffer.from(this.#crypto.createHmac("sha256", this.#secret).update(payload).digest("base64"), "latin1");
  }

  verifies(payload: Uint8Array, mac: Uint8Array): boolean {
    return this.#crypto.timingSafeEqual(this.sign(payload), mac);
  }

  /** Derives the two keys of one extended connection. */
  seal(records: ByteReader, clientHello: Uint8Array, serverHello: Uint8Array, side: "client" | "server"): Seal {
    const { createHash, hkdfSync } = this.#crypto;
    const salt = Buffer.concat([clientHello, serverHello].map((hello) => createHash("sha256").update(hello).digest()));
    const derive = (sender: string): Uint8Array =>
      new Uint8Array(hkdfSync("sha256", this.#secret, salt, `petrel-rpc 1 ${sender}`, 32));
    return new Seal(records, derive(side), derive(side === "client" ? "server" : "client"), side === "server");
  }
}

/** The keys that one end accepts. */
export class Keyring {
  readonly keys: readonly [Key, ...Key[]];
  readonly macSize: number = MAC_SIZE;
  /** Stands in for the MAC of an answer to a frame that was not verified. A real one would be a gift to a stranger. */
  readonly filler: Uint8Array = Buffer.from("=".padStart(MAC_SIZE, "A"), "latin1");

  constructor(option: unknown, mayBeNamed: boolean) {
    const isNamed = mayBeNamed && typeof option === "object" && option !== null && !(Symbol.iterator in option);
    const [first, ...rest] = isNamed
      ? Object.entries(option).map(([name, secret]) => new Key(secret, name))
      : [new Key(option)];
    if (first === undefined) throw new TypeError("The option hmacKey names no key; give at least one.");
    this.keys = [first, ...rest];
  }

  /** Signs with a client's only key. */
  sign(payload: Uint8Array): Uint8Array {
    return this.keys[0].sign(payload);
  }

  /** Gives a client's seal, or nothing until the filler has come that stands where the MAC of the server's hello would. */
  sealAfter(bytes: ByteReader, clientHello: Uint8Array, serverHello: Uint8Array): Seal | undefined {
    return bytes.take(MAC_SIZE) && this.keys[0].seal(bytes, clientHello, serverHello, "client");
  }

  /** Tries every key, so that the time taken does not tell which one fitted. */
  find(payload: Uint8Array, mac: Uint8Array): Key | undefined {
    return this.keys.filter((key) => key.verifies(payload, mac))[0];
  }
}

/** A hello is signed in Petrel's way, so a recording of one must be of no use as a request or a reply. */
export function refuseSignedHello(payload: Uint8Array): void {
  if (isHello(payload)) throw new RpcError(Status.BadHmac, "A signed payload must not begin like a hello");
}
