import { type Logger, log } from "../../support/log.js";

/** OpenSSL's bounds, but for the least, below which a key could be guessed from one recorded handshake. */
const KEY_BYTES = { least: 16, most: 256 };
const LONGEST_IDENTITY = 127;

/**
 * Runs a user's `pskCallback`, and gives `null`, which refuses the handshake, if it fails.
 * Node would end the process, and on a server it is the peer who chooses the argument.
 */
export function guardPsk<Result>(
  logger: Logger,
  run: () => Result | null,
  check: (result: Result) => void,
): Result | null {
  try {
    const result = run() ?? null;
    if (result !== null) check(result);
    return result;
  } catch (err) {
    log(logger, "error", { err }, "pskCallback failed");
    return null;
  }
}

export function checkPsk(psk: unknown): void {
  if (ArrayBuffer.isView(psk) && psk.byteLength >= KEY_BYTES.least && psk.byteLength <= KEY_BYTES.most) return;
  throw new TypeError(`A pre-shared key must be ${KEY_BYTES.least} to ${KEY_BYTES.most} bytes; give a Buffer.`);
}

export function checkPskIdentity(identity: unknown): void {
  if (typeof identity === "string" && identity !== "" && Buffer.byteLength(identity) <= LONGEST_IDENTITY) return;
  throw new TypeError(`A pre-shared key's identity must be a string of 1 to ${LONGEST_IDENTITY} bytes.`);
}
