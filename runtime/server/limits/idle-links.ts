import type { PeerLink } from "../../link/link.js";
import { now, Timer } from "../../support/timer.js";

/** Closes a link in good order once it has had no call, either way, for so long. Heartbeats are not calls. */
export function closeWhenIdle(link: PeerLink, timeoutMs: number): void {
  let activeAt = now();
  link.onCallEnd = () => {
    activeAt = now();
  };
  const check = (): void => {
    const hasCalls = link.outgoing.size > 0 || Boolean(link.scheduler?.open.size);
    const leftMs = hasCalls ? timeoutMs : activeAt + timeoutMs - now();
    if (leftMs > 0) timer = new Timer(leftMs, check);
    else link.close();
  };
  let timer = new Timer(timeoutMs, check);
  link.peer.closed.then(() => timer.cancel());
}
