import type { Connection } from "../model/call.js";
import { browserPlatform } from "../platform/browser.js";
import { type Addresses, type ConnectOptions, connectOnWeb } from "./web-connect.js";

/**
 * Connects to a server, or spreads calls over several. Resolves after the first handshake, and rejects with the cause
 * when there is none. The connection redials when it needs to, until `close`.
 */
export function connect(address: Addresses, options: ConnectOptions = {}): Promise<Connection & AsyncDisposable> {
  return connectOnWeb(address, options, browserPlatform);
}
