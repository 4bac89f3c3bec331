// The one place where tests reach into the runtime.

import type { Link, Server } from "../../runtime/index.js";
import { insideOf } from "../../runtime/server/inside.js";

/** What a server counts, kept up to date. */
export const loadOf = (server: Server) => insideOf(server).core.ledger;

/** The account of each link that has not closed. */
export const accountsOf = (server: Server) => [...loadOf(server).entries];

/** Every counter of a server, to compare with `NOTHING_HELD`. */
export function countersOf(server: Server) {
  const { calls, unstarted, bytes, bufferedBytes, unsentBytes, entries, connections } = loadOf(server);
  return {
    calls,
    unstarted,
    bytes,
    bufferedBytes,
    unsentBytes,
    links: entries.size,
    connections: connections.held + connections.pending,
  };
}

export const NOTHING_HELD = {
  calls: 0,
  unstarted: 0,
  bytes: 0,
  bufferedBytes: 0,
  unsentBytes: 0,
  links: 0,
  connections: 0,
};

export const hasRoomForConnection = (server: Server) =>
  loadOf(server).connections.held < loadOf(server).connections.limit;

const linkBehind = (server: Server, peer: Link) => [...insideOf(server).core.links].find((link) => link.peer === peer);

export const isRetired = (server: Server, peer: Link) => linkBehind(server, peer)?.isRetired;

/** Moves the number of the next call that the server makes on an extended link. */
export function setCallOrdinal(server: Server, peer: Link, ordinal: number) {
  linkBehind(server, peer).wire.caller.ordinal = ordinal;
}
