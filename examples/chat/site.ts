import { readFile } from "node:fs/promises";
import { createServer, type Server as HttpServer } from "node:http";
import type { Server } from "petrel-rpc";
import { rolldown } from "rolldown";

const PAGE = "examples/chat/page";

/** Serves the chat page, and the room over WebSocket on the same port. Run it from the root of the repository. */
export async function createSite(server: Server): Promise<HttpServer> {
  // With no tsconfig, `petrel-rpc` resolves as it does for a user: through the package's `browser` condition.
  const bundler = await rolldown({ input: `${PAGE}/main.ts`, platform: "browser", tsconfig: false });
  const { output } = await bundler.generate({ minify: true });
  const files = new Map([
    ["/", { type: "text/html", body: await readFile(`${PAGE}/index.html`, "utf8") }],
    ["/style.css", { type: "text/css", body: await readFile(`${PAGE}/style.css`, "utf8") }],
  ]);
  for (const file of output) {
    if (file.type === "chunk") files.set(`/${file.fileName}`, { type: "text/javascript", body: file.code });
  }

  const site = createServer((request, response) => {
    const file = files.get(request.url ?? "");
    response.writeHead(file === undefined ? 404 : 200, {
      "content-type": `${file?.type ?? "text/plain"}; charset=utf-8`,
      "content-security-policy": "default-src 'self'",
    });
    response.end(file?.body);
  });
  return site.on("upgrade", await server.upgradeHandler());
}
