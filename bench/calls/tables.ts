import { figure, percent, table, times } from "../report.js";
import { contenders, type Standing, type Standings } from "./measure.js";

export function tabulateCalls(standings: Standings): string {
  const columns = [...standings.values()];
  const rateOf = (column: readonly Standing[], name: string): number =>
    column.find((one) => one.name === name)?.perSecond ?? 0;
  const ourRate = (column: readonly Standing[]): number => column.find(({ role }) => role === "ours")?.perSecond ?? 0;
  const rows = (cell: (standing: Standing) => string): string[][] =>
    contenders.map(({ name }) => [
      name,
      ...columns.map((column) => column.filter((standing) => standing.name === name).map(cell)[0] ?? ""),
    ]);
  const lead = columns.map((column) => {
    const fastest = Math.max(...column.filter(({ role }) => role === "peer").map(({ perSecond }) => perSecond));
    return `**${times(ourRate(column) / fastest)}**`;
  });
  const kept = contenders
    .filter(({ role }) => role === "variant")
    .map(({ name }) => [
      `Rate kept ${name}`,
      ...columns.map((column) => percent(rateOf(column, name) / ourRate(column))),
    ]);
  const onWires = contenders.flatMap(({ name, rivals = [] }) =>
    rivals.map((rival) => [
      `**${name} over ${rival}**`,
      ...columns.map((column) => {
        const ratio = rateOf(column, name) / rateOf(column, rival);
        return ratio > 0 && ratio < Infinity ? `**${times(ratio)}**` : "";
      }),
    ]),
  );
  const rates = rows((standing) => `${figure(standing.perSecond)} ±${percent(standing.spread)}`);
  const latencies = rows(({ p50, p99 }) => (Number.isNaN(p50) ? "" : `${figure(p50)} / ${figure(p99)}`));
  const names = [...standings.keys()];
  return [
    table(["Per second", ...names], [...rates, ["**petrel-rpc over the fastest peer**", ...lead], ...onWires, ...kept]),
    table(
      ["Latency in µs, p50 / p99", ...names.slice(0, -1)],
      latencies.map((row) => row.slice(0, -1)),
    ),
  ].join("\n\n");
}
