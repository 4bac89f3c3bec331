import { forward, type Link, Server } from "petrel-rpc";
import { Hub, NameTaken, NoSuchPeer, Station } from "../../generated/hub.js";

/** Anybody may join under any free name. A real hub would take the name from a certificate or a token. */
export function createHub(): { hub: Server; gatewayTo(name: string): Server } {
  const peers = new Map<string, Link>();
  const linkTo = (name = ""): Link => {
    const link = peers.get(name);
    if (link === undefined) throw new NoSuchPeer(name);
    return link;
  };

  const hub = new Server({
    interceptors: [
      (call, next) => {
        // The hub says who is calling, whatever the caller claims.
        call.metadata.from = String(call.connection.state.name ?? "a stranger");
        return next();
      },
    ],
  });
  hub.add(Hub, {
    join(name, { connection }) {
      if (peers.has(name)) throw new NameTaken(name);
      peers.set(name, connection);
      connection.state.name = name;
      connection.closed.then(() => peers.delete(name));
    },
  });
  hub.add(
    Station,
    forward(Station, (call) => linkTo(call.metadata.to), { metadata: ["from"] }),
  );

  return {
    hub,
    gatewayTo(name) {
      const gateway = new Server();
      gateway.add(
        Station,
        forward(Station, () => linkTo(name)),
      );
      return gateway;
    },
  };
}
