// Each chain's density: a Gaussian kernel estimate, or the share of each value where there are few.

import { NAMING_CURSOR, Plot, axis } from "./plot.js";

const GRID = 128;
const MOST_DISCRETE_VALUES = 40;

export const densityPlot = (name) =>
  new Plot(`Density of ${name}`, {
    padding: [6, 18, 0, 18],
    scales: { x: { time: false }, y: { range: (_, __, top) => [0, 1.05 * (top || 1)] } },
    axes: [axis({ space: 56 }), { show: false }],
    cursor: NAMING_CURSOR,
  });

export function densityData(chains) {
  const sorted = chains.map((values) => values.filter(Number.isFinite).sort((a, b) => a - b));
  const distinct = [...new Set(Float64Array.from(sorted.flat()).sort())];
  if (!distinct.length) return [[], ...chains.map(() => [])];
  const discrete = distinct.length <= MOST_DISCRETE_VALUES && distinct.every(Number.isInteger);
  return discrete || distinct.length < 2 ? shares(sorted, distinct) : kernelEstimates(sorted);
}

/** The outline of a bar at each value. */
function shares(chains, distinct) {
  const corners = distinct.flatMap((value) => [value - 0.3, value - 0.3, value + 0.3, value + 0.3]);
  const bars = (values) =>
    distinct.flatMap((value) => {
      const share = values.filter((draw) => draw === value).length / (values.length || 1);
      return [0, share, share, 0];
    });
  const margins = [distinct[0] - 1, distinct.at(-1) + 1];
  return [[margins[0], ...corners, margins[1]], ...chains.map((values) => [0, ...bars(values), 0])];
}

const quantile = (sorted, p) => sorted[Math.round(p * (sorted.length - 1))];

/** What holds all but a share `tail` at each end of every chain. */
function extent(chains, tail) {
  const ends = chains.flatMap((sorted) =>
    sorted.length ? [quantile(sorted, tail), quantile(sorted, 1 - tail)] : [],
  );
  return [Math.min(...ends), Math.max(...ends)];
}

function kernelEstimates(chains) {
  // A few far draws would squeeze the rest into a spike; the trace shows them.
  const [low, high] = [extent(chains, 0.003), extent(chains, 0)].find(([from, to]) => from < to);
  const step = (high - low) / (GRID - 1);
  const grid = Array.from({ length: GRID }, (_, i) => low + i * step);
  return [grid, ...chains.map((values) => smooth(values, low, step))];
}

/** Bins the draws, and spreads each bin by a kernel of Silverman's width, reflected at both ends. */
function smooth(values, low, step) {
  const places = values.map((value) => (value - low) / step);
  const quartileGap = quantile(places, 0.75) - quantile(places, 0.25);
  const width = Math.max(1.5, Math.min(GRID / 6, 1.06 * (quartileGap / 1.349) * places.length ** -0.2) || 0);
  const kernel = Array.from({ length: 2 * GRID }, (_, gap) => Math.exp(-0.5 * (gap / width) ** 2) / width);
  const bins = new Array(GRID).fill(0);
  for (const place of places)
    if (place > -0.5 && place < GRID - 0.5) bins[Math.round(place)] += 1 / places.length;
  return bins.map((_, at) =>
    bins.reduce(
      (sum, share, bin) =>
        sum + share * (kernel[Math.abs(at - bin)] + kernel[at + bin + 1] + kernel[2 * GRID - 1 - at - bin]),
      0,
    ),
  );
}
