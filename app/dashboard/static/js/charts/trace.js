// Draws against their number. Dragging across the plot asks for that stretch in full detail.

import { count } from "../format.js";
import { Plot, axis, labelWidth } from "./plot.js";

export function tracePlot(name, onZoom) {
  const zoom = (chart) => {
    const { left, width } = chart.select;
    if (width > 4)
      onZoom(Math.floor(chart.posToVal(left, "x")), Math.ceil(chart.posToVal(left + width, "x")));
  };
  const drawNumbers = (_, splits) => splits.map((draw) => (Number.isInteger(draw) ? count(draw) : ""));
  return new Plot(`Trace of ${name}`, {
    padding: [6, 28, 0, 0],
    scales: { x: { time: false }, y: { range: (_, low, high) => padded(low, high) } },
    axes: [
      axis({ values: drawNumbers, space: 80, grid: { show: false } }),
      axis({ size: labelWidth, space: 26 }),
    ],
    cursor: { y: false, points: { show: false }, drag: { setScale: false } },
    hooks: { setSelect: [zoom] },
  });
}

function padded(low, high) {
  if (low == null) return [0, 1];
  const isConstant = high - low <= 1e-9 * Math.abs(high);
  const margin = isConstant ? Math.abs(high) / 10 || 1 : 0.04 * (high - low);
  return [low - margin, high + margin];
}

/** Downsampled chains each keep their own draws, so they are joined on one axis. */
export const traceData = ({ draws, values }) => window.uPlot.join(values.map((line, i) => [draws[i], line]));
