import { type Dispatcher, OutgoingCall } from "../call/outgoing-call.js";
import type { Connection, Reply } from "../model/call.js";
import { untypedMethod } from "../model/method.js";
import { ASYNC_DISPOSE } from "../support/dispose.js";

/**
 * Gives what users hold in place of a link or a client. It has nothing of their insides, and its functions need no
 * `this`, so it also works behind a `Proxy` such as Vue's `ref`.
 */
export function connectionTo(
  inside: Dispatcher & Pick<Connection, "add" | "close">,
  closed: Connection["closed"],
): Connection & AsyncDisposable {
  const makeCall: Connection["~call"] = (method, request, options) => {
    const call = new OutgoingCall(inside, method);
    call.start(request, options);
    inside.callStarted?.(call);
    return call.result;
  };
  // Written in place, it would be given its name anew for each link, which on HTTP is each request.
  const dispose = (): Promise<void> => inside.close();
  return {
    closed,
    dispatch: (name, payload, options) => makeCall(untypedMethod(name), payload, options) as Promise<Reply>,
    add: (service, handlers) => inside.add(service, handlers),
    close: (options) => inside.close(options),
    "~call": makeCall,
    [ASYNC_DISPOSE]: dispose,
  };
}
