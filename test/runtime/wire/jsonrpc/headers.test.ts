import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import {
  calcServer,
  connectCalc,
  listening,
  post,
  rawClient,
  request,
  result,
  withLength,
} from "../../../support/jsonrpc.js";
import { frame, rawClient as plainClient } from "../../../support/plain-peer.js";
import { connectTill, serveTill } from "../../../support/till.js";

const LSP = "application/vscode-jsonrpc; charset=utf-8";
const sum = request(1, "sum", [1, 2]);

/** Reads headers as jrpc2 does: it hangs up on a type that is not its own, and if strict on none as well. */
async function headerServer(ownType: string, isStrict: boolean) {
  const sockets = createServer((socket) =>
    socket.setEncoding("utf8").on("data", (message: string) => {
      const type = /^Content-Type: (.*)\r$/m.exec(message)?.[1];
      const answer = JSON.stringify(result(JSON.parse(message.split("\r\n\r\n")[1]).id, "answered"));
      if (type === ownType || (type === undefined && !isStrict))
        socket.write(`Content-Type: ${ownType}\r\n${withLength(answer)}`);
      else socket.destroy();
    }),
  );
  return (await listening(sockets)).replace("http", "tcp");
}

test("a client satisfies a server that insists on the Language Server Protocol's Content-Type", async () => {
  const { till } = await connectTill(await headerServer(LSP, true), { wire: "jsonrpc-lsp" });
  expect([await till.pay(""), await till.pay("")]).toEqual(["answered", "answered"]);
});

test("a client that is hung up on sends no Content-Type on its next link", async () => {
  const { till } = await connectTill(await headerServer("application/json", false), { wire: "jsonrpc-lsp" });
  expect([await till.look(""), await till.pay("")]).toEqual(["answered", "answered"]);
});

test.each([LSP, "application/json", undefined])("a server answers the Content-Type %s in kind", async (type) => {
  const { socket } = await rawClient(await calcServer().server.listen("tcp://127.0.0.1:0", { wire: "jsonrpc-lsp" }));
  const header = type ? `Content-Type: ${type}\r\n` : "";
  socket.write(header + withLength(sum));
  expect((await once(socket, "data"))[0]).toBe(`Content-Length: 35\r\n${header}\r\n${JSON.stringify(result(1, 3))}`);
});

test("a byte order mark is passed over in an HTTP body, a batch included", async () => {
  const address = await calcServer().server.listen("http://127.0.0.1:0");
  expect(await (await post(address, `\ufeff${sum}`)).json()).toEqual(result(1, 3));
  expect(await (await post(address, `\ufeff[${sum}]\r\n`)).json()).toEqual([result(1, 3)]);
});

test.each([
  ["jsonrpc", `\ufeff${sum}`],
  ["jsonrpc-lsp", withLength(`\ufeff${sum}`)],
  ["jsonrpc-lsp", `\ufeff${withLength(sum)}`],
] as const)("a byte order mark is passed over on %s, in %j", async (wire, message) => {
  const peer = await rawClient(await calcServer().server.listen("tcp://127.0.0.1:0", { wire }));
  peer.socket.write(message + message);
  expect([await peer.next(), await peer.next()]).toEqual([result(1, 3), result(1, 3)]);
});

test("a byte order mark is passed over in an answer, and in a plain Petrel payload", async () => {
  const http = createHttpServer((_request, response) => response.end(`\ufeff${JSON.stringify(result(1, 3))}`));
  expect(await (await connectCalc(await listening(http))).calc.sum([])).toBe(3);

  const peer = await plainClient((await serveTill()).address);
  peer.write(frame(0, 1, "Till.quote", '\ufeff{"cents":5}'), frame(0, 2, "Till.pay", "\ufeffa string keeps it"));
  expect([(await peer.frame()).payload, (await peer.frame()).payload]).toEqual([
    '{"cents":5}',
    "\ufeffa string keeps it",
  ]);
});
