// Each chain's share of the pooled ranks. Chains that agree are level (Vehtari and others, 2021).

import { NAMING_CURSOR, Plot, axis } from "./plot.js";

const BINS = 20;

export const rankPlot = (name) =>
  new Plot(`Ranks of ${name}`, {
    padding: [6, 18, 0, 0],
    scales: { x: { time: false }, y: { range: (_, __, top) => [0, Math.max(2, 1.05 * top)] } },
    axes: [
      axis({ values: (_, splits) => splits.map((rank) => `${rank}%`), grid: { show: false } }),
      axis({ size: 34, incrs: [1, 2, 5, 10, 50], values: (_, splits) => splits.map((ratio) => `${ratio}×`) }),
    ],
    cursor: NAMING_CURSOR,
  });

/** Histograms as steps, in multiples of an even share. Tied draws are spread over all the ranks they hold. */
export function rankData(chains) {
  const pooled = chains.flatMap((values, chain) =>
    values.filter(Number.isFinite).map((value) => [value, chain]),
  );
  pooled.sort(([a], [b]) => a - b);
  const heights = chains.map(() => new Array(BINS).fill(0));
  for (let first = 0, end = 0; first < pooled.length; first = end) {
    while (end < pooled.length && pooled[end][0] === pooled[first][0]) end += 1;
    const [from, to] = [(first * BINS) / pooled.length, (end * BINS) / pooled.length];
    for (let bin = Math.floor(from); bin < to; bin += 1) {
      const each = ((Math.min(to, bin + 1) - Math.max(from, bin)) * chains.length) / (end - first);
      for (let i = first; i < end; i += 1) heights[pooled[i][1]][bin] += each;
    }
  }
  const edges = heights[0].flatMap((_, bin) => [(100 * bin) / BINS, (100 * (bin + 1)) / BINS]);
  return [edges, ...heights.map((chain) => chain.flatMap((height) => [height, height]))];
}
