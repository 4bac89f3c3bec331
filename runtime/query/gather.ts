/** Reads a stream to its end, and shows the latest items as it goes. Those that come together are shown together. */
export async function gather<Item>(
  stream: AsyncIterable<Item>,
  maxItems: number,
  show: (items: Item[]) => void,
): Promise<Item[]> {
  const items: Item[] = [];
  const latest = (): Item[] => {
    items.splice(0, items.length - maxItems);
    return [...items];
  };
  let timer: ReturnType<typeof setTimeout> | undefined;
  const flush = (): void => {
    clearTimeout(timer);
    timer = undefined;
    show(latest());
  };
  try {
    for await (const item of stream) {
      items.push(item);
      timer ??= setTimeout(flush, 0);
    }
    return latest();
  } finally {
    // What came before a failure stays in the cache.
    if (timer !== undefined) flush();
  }
}
