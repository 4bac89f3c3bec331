import { Server } from "petrel-rpc";
import { addRoom } from "./room.js";
import { createSite } from "./site.js";

const port = Number(process.env.PORT ?? 8080);
const server = new Server();
addRoom(server);
(await createSite(server)).listen(port, "127.0.0.1", () => {
  console.log(`Open http://127.0.0.1:${port}/ in two windows. Ctrl+C stops the server.`);
});
