import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerCore } from "../core.js";

const MOST_LINKS = 500;
const STYLE = `
  :root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
  body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
  table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.3rem 0.6rem; text-align: right; border-bottom: 1px solid #8884; overflow-wrap: anywhere; }
  th:first-child, td:first-child { text-align: left; }`;

export function createStatusHandler(core: ServerCore): (request: IncomingMessage, response: ServerResponse) => void {
  return ({ method }, response) => {
    if (method !== "GET" && method !== "HEAD") {
      response.writeHead(405, { allow: "GET, HEAD" }).end();
      return;
    }
    response.writeHead(200, {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'",
      "cache-control": "no-store",
    });
    response.end(pageOf(core));
  };
}

function pageOf({ endpoint, links, connections }: ServerCore): string {
  const methods = [...endpoint.router.routes].map(([name, { stats }]) => {
    const { calls, failures, totalMs } = stats;
    return [name, calls, failures, totalMs.toFixed(0), calls === 0 ? "" : (totalMs / calls).toFixed(2)];
  });
  const open = [...links].filter(({ peer }) => connections.has(peer));
  const shown = open.slice(0, MOST_LINKS).map(({ peer, wire, scheduler, outgoing }) => {
    const identity = peer.keyName ?? peer.certificate?.subject.CN ?? "";
    return [peer.address, wire.traits.name, identity, scheduler?.open.size ?? 0, outgoing.size];
  });
  return `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Status</title>
<style>${STYLE}</style>
<h1>Status</h1>
<h2>Methods</h2>
${tableOf(["Method", "Calls", "Failures", "Total ms", "Mean ms"], methods)}
<h2>Links: ${open.length}${open.length > MOST_LINKS ? `, of which these are the oldest ${MOST_LINKS}` : ""}</h2>
${tableOf(["Peer", "Wire", "Identity", "Calls from it", "Calls to it"], shown)}
</html>
`;
}

function tableOf(headings: readonly string[], rows: readonly (readonly unknown[])[]): string {
  const row = (tag: string, cells: readonly unknown[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escaped(`${cell}`)}</${tag}>`).join("")}</tr>\n`;
  return `<table>\n${row("th", headings)}${rows.map((cells) => row("td", cells)).join("")}</table>`;
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
