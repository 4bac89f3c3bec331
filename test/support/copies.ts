/** Counts the bytes that are copied between buffers during `run`. It needs no import, so a script can take its text. */
export async function countCopies(run: () => unknown): Promise<number> {
  const typedArray = Object.getPrototypeOf(Uint8Array.prototype);
  const copiers = [
    [typedArray, "set", (_result, [source]) => source.length],
    [typedArray, "slice", (result) => result.length],
    [Buffer.prototype, "copy", (count) => count],
    [Buffer, "concat", (result) => result.length],
  ];
  let copied = 0;
  const originals = copiers.map(([owner, name, sizeOf]) => {
    const original = owner[name];
    owner[name] = function (...args) {
      const result = original.apply(this, args);
      copied += sizeOf(result, args);
      return result;
    };
    return original;
  });
  try {
    await run();
  } finally {
    for (const [index, [owner, name]] of copiers.entries()) owner[name] = originals[index];
  }
  return copied;
}
