import { type Connection, connect } from "petrel-rpc";
import { Member, type Remark, RoomClient } from "../../generated/chat.js";

/** Joins a room, from Node or from a browser. Rejects with `NameTaken` if the nickname is in use. */
export function joinRoom(address: string, nickname: string, heard: (remark: Remark) => void): Promise<Connection> {
  return connect(address, {
    // This runs for every link, so the member is back in the room after a reconnect.
    async onConnect(link) {
      link.add(Member, { heard });
      await new RoomClient(link).join(nickname);
    },
  });
}
