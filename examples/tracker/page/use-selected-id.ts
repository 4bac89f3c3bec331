import { useSyncExternalStore } from "react";

function onHashChange(listener: () => void) {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

/** The open issue is in the address, as `#12`, so that links and the Back button work. */
export function useSelectedId(): number | undefined {
  const hash = useSyncExternalStore(onHashChange, () => location.hash);
  return /^#\d{1,9}$/.test(hash) ? Number(hash.slice(1)) : undefined;
}
