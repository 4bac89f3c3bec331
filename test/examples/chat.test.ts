import { expect, onTestFinished, test, vi } from "vitest";
import { joinRoom } from "../../examples/chat/member.js";
import { addRoom } from "../../examples/chat/room.js";
import { NameTaken, NotJoined, RoomClient } from "../../generated/chat.js";
import { collect, failureOf, testConnect, testServer } from "../support/peers.js";

async function openRoom() {
  const server = testServer();
  addRoom(server);
  const address = await server.listen("tcp://127.0.0.1:0");
  async function join(nickname) {
    const heard = [];
    const connection = await joinRoom(address, nickname, ({ from, text }) => heard.push(`${from}: ${text}`));
    onTestFinished(() => connection.close());
    return { connection, heard, room: new RoomClient(connection) };
  }
  return { server, address, join };
}

test("the server calls every member with each remark, in order", async () => {
  const { join } = await openRoom();
  const [north, south] = [await join("north"), await join("south")];
  await north.room.say("hello");
  await south.room.say("héllo 世界");

  const said = ["north: hello", "south: héllo 世界"];
  await vi.waitFor(() => expect([north.heard, south.heard]).toEqual([said, said]), 10_000);
  expect((await collect(north.room.history())).map(({ text }) => text)).toEqual(["hello", "héllo 世界"]);
});

test("a name is taken until its member leaves, and only members speak", async () => {
  const { server, address, join } = await openRoom();
  const first = await join("north");
  expect(await failureOf(join("north"))).toBeInstanceOf(NameTaken);
  expect(await failureOf(new RoomClient(await testConnect(address)).say("hello"))).toBeInstanceOf(NotJoined);

  await first.connection.close();
  await vi.waitFor(() => expect(server.connections.size).toBe(1), 10_000);
  expect(await (await join("north")).room.join("north")).toEqual(["north"]);
});

test("a member whose link is cut is back in the room without making a call", async () => {
  const { server, join } = await openRoom();
  const north = await join("north");
  await Promise.all([...server.connections].map((link) => link.close()));
  await vi.waitFor(() => expect([...server.connections].map(({ state }) => state.nickname)).toEqual(["north"]), 10_000);

  await (await join("south")).room.say("welcome back");
  await vi.waitFor(() => expect(north.heard).toEqual(["south: welcome back"]), 10_000);
});
