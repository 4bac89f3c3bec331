import type { Link, Server } from "petrel-rpc";
import { MemberClient, NameTaken, NotJoined, type Remark, Room } from "../../generated/chat.js";

const REMARKS_KEPT = 100;

function nicknameOf(link: Link): string | undefined {
  return link.state.nickname as string | undefined;
}

export function addRoom(server: Server): void {
  const remarks: Remark[] = [];
  const members = (): Link[] => [...server.connections].filter((link) => nicknameOf(link) !== undefined);

  server.add(Room, {
    join(nickname, { connection }) {
      if (members().some((link) => link !== connection && nicknameOf(link) === nickname)) throw new NameTaken();
      // The state goes with the link, so a member who disconnects frees the name.
      connection.state.nickname = nickname;
      return members().flatMap((link) => nicknameOf(link) ?? []);
    },

    say(text, { connection }) {
      const from = nicknameOf(connection);
      if (from === undefined) throw new NotJoined();
      const remark = { from, text, at: new Date() };
      if (remarks.push(remark) > REMARKS_KEPT) remarks.shift();
      for (const link of members()) {
        // A member who is gone, or too far behind, is dropped. The speaker does not wait for either.
        new MemberClient(link).heard(remark, { timeoutMs: 10_000 }).catch(() => link.close({ graceMs: 0 }));
      }
    },

    history: () => [...remarks],
  });
}
