// Where the bytes of payloads come from.
import { NodeBuffer } from "./utf8.js";

/** Memory that the caller fills entirely, so it need not be zeroed. */
export function allocate(size: number): Uint8Array {
  return NodeBuffer && size > 64
    ? new Uint8Array(NodeBuffer.allocUnsafeSlow(size).buffer, 0, size)
    : new Uint8Array(size);
}

/** The same for bytes that are written out and dropped. They may share a buffer, which is several times cheaper. */
export function allocateBrief(size: number): Uint8Array {
  return NodeBuffer ? NodeBuffer.allocUnsafe(size) : new Uint8Array(size);
}

/** Held weakly, so that a process which has stopped sending large payloads keeps nothing. */
let spare: WeakRef<ArrayBufferLike> | undefined;

/** `allocate` for a payload that is being encoded. Fresh memory costs a page fault for every 4 KiB, so it may be recycled. */
export function allocatePayload(size: number): Uint8Array {
  const buffer = NodeBuffer && spare?.deref();
  if (buffer === undefined || size > buffer.byteLength || 2 * size < buffer.byteLength) return allocate(size);
  spare = undefined;
  // Whoever has a view can see all of its buffer.
  return new Uint8Array(buffer).fill(0, size).subarray(0, size);
}

/** Takes a payload that has a buffer to itself, and that nothing will read again. */
export function recycle(payload: Uint8Array): void {
  if (NodeBuffer) spare = new WeakRef(payload.buffer);
}
