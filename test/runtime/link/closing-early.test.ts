// A peer may begin to close while this end's onConnect is still running.
import { connect as connectSocket } from "node:net";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { isRetired } from "../../support/internals.js";
import { connectTill, eventually, gate, serveTill, TillClient } from "../../support/till.js";

test("a client puts no call on such a link, and dials another", async () => {
  const pay = (link, call) => {
    if (link === "2") call.connection.close();
    return link;
  };
  const { address, cut } = await serveTill({ pay });
  let links = 0;
  const { till } = await connectTill(address, { onConnect: (link) => new TillClient(link).pay(`${++links}`) });
  await cut();
  expect([await till.look("after"), links]).toEqual(["after", 3]);
});

test("a server does not list such a link", async () => {
  const { open, opened } = gate();
  let accepted: { closed: Promise<unknown> } | undefined;
  const onConnect = (link) => {
    accepted = link;
    return opened;
  };
  const { server, address } = await serveTill({}, { onConnect }, undefined, { wire: "jsonrpc" });
  const socket = connectSocket(Number(new URL(address).port), "127.0.0.1");
  socket.end('{"jsonrpc":"2.0","id":1,"method":"Till.look","params":["last words"]}\n');
  await eventually(() => expect(isRetired(server, accepted)).toBe(true));
  open();
  expect(JSON.parse(await text(socket)).result).toBe("last words");
  await accepted?.closed;
  expect(server.connections.size).toBe(0);
});
