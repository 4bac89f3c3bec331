import { figure } from "../report.js";
import type { Standing, Standings } from "./measure.js";

const PANEL = { width: 420, margin: 48 };
const BAR = { left: 108, longest: 240, height: 16, step: 22 };
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .title { font-weight: 600 }
  .page { fill: #fff } .ours { fill: #0969da } .peer { fill: #8c959f } .limit { fill: none; stroke: #8c959f }
  @media (prefers-color-scheme: dark) { text { fill: #e6edf3 } .page { fill: #0d1117 } .ours { fill: #4493f8 } }
`;

/** One panel of bars for each workload, each on a scale of its own from zero. */
export function drawChart(standings: Standings): string {
  const columns = [...standings].map(([title, column]) => ({ title, shown: shownOf(column) }));
  const panelHeight = PANEL.margin + BAR.step * Math.max(...columns.map(({ shown }) => shown.length));
  const panels = columns.map(({ title, shown }, index) => {
    const place = `translate(${(index % 2) * PANEL.width + 12} ${Math.floor(index / 2) * panelHeight + 24})`;
    return `<g transform="${place}">\n<text class="title">${title}, per second</text>\n${bars(shown)}\n</g>`;
  });
  const [width, height] = [PANEL.width * 2, panelHeight * Math.ceil(panels.length / 2)];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    "<title>Calls and stream items per second, for petrel-rpc and its peers</title>",
    `<style>${STYLE}</style>`,
    `<rect class="page" width="${width}" height="${height}"/>`,
    ...panels,
    "</svg>\n",
  ].join("\n");
}

function shownOf(column: readonly Standing[]): Standing[] {
  return column.filter(({ role }) => role !== "variant" && role !== "wire").sort((a, b) => b.perSecond - a.perSecond);
}

function bars(shown: readonly Standing[]): string {
  const top = shown[0]?.perSecond ?? 1;
  return shown
    .map(({ name, role, perSecond }, row) => {
      const y = 12 + row * BAR.step;
      const length = Math.max(1, Math.round((perSecond / top) * BAR.longest));
      return [
        `<text x="${BAR.left - 8}" y="${y + 13}" text-anchor="end">${name}</text>`,
        `<rect class="${role}" x="${BAR.left}" y="${y}" width="${length}" height="${BAR.height}"/>`,
        `<text x="${BAR.left + length + 6}" y="${y + 13}">${figure(perSecond)}</text>`,
      ].join("");
    })
    .join("\n");
}
