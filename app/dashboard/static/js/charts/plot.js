// A uPlot chart of one line for each chain, which follows its container's size and the theme.

import { h } from "../dom.js";
import { tick } from "../format.js";
import { chainColour, colour } from "../theme.js";

const FONT = "11px system-ui, sans-serif";

export const axis = (options = {}) => ({
  font: FONT,
  stroke: () => colour("muted"),
  grid: { stroke: () => colour("grid"), width: 1 },
  ticks: { show: false },
  gap: 4,
  size: 24,
  values: (_, splits) => splits.map((value) => tick(value)),
  ...options,
});

/** Room for the longest label. */
export const labelWidth = (_, labels) => 14 + 6.5 * Math.max(4, ...(labels ?? []).map((text) => text.length));

export class Plot {
  #chart;
  #options;
  #resizes = new ResizeObserver(() => this.#chart?.setSize(this.#size()));
  #repaint = () => this.#chart?.redraw(false, true);

  constructor(label, options) {
    this.element = h("div", { class: "plot", role: "img", "aria-label": label });
    this.#options = options;
    this.#resizes.observe(this.element);
    addEventListener("themechange", this.#repaint);
  }

  /** `data` is x and then each line's y; `chains` gives the lines' numbers, from 1. */
  show(data, chains) {
    this.#chart?.destroy();
    const alpha = Math.max(0.4, 1 / Math.sqrt(chains.length));
    const series = chains.map((chain) => ({
      stroke: () => chainColour(chain - 1, alpha),
      width: 1,
      pxAlign: 0,
      points: { show: data[0].length === 1 },
    }));
    const options = { ...this.#size(), legend: { show: false }, series: [{}, ...series], ...this.#options };
    this.#chart = new window.uPlot(options, data, this.element);
  }

  destroy() {
    this.#chart?.destroy();
    this.#resizes.disconnect();
    this.element.remove();
    removeEventListener("themechange", this.#repaint);
  }

  #size() {
    return { width: this.element.clientWidth, height: this.element.clientHeight };
  }
}
