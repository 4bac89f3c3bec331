import { type Connection, connect } from "petrel-rpc";
import { HubClient, Station } from "../../generated/hub.js";

/** A peer listens nowhere. It serves over the link that it has dialled, and joins again on each new one. */
export async function startStation(hubAddress: string, name: string): Promise<Connection> {
  const connection = await connect(hubAddress, { onConnect: (link) => new HubClient(link).join(name) });
  connection.add(Station, {
    describe: () => `This is ${name}`,
    async *talk(lines, call) {
      for await (const line of lines) yield `${name} heard "${line}" from ${call.metadata.from}`;
    },
  });
  return connection;
}
