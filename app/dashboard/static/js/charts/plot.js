// A uPlot chart of one line for each chain, which follows its container's size and the theme.

import { h } from "../dom.js";
import { tick } from "../format.js";
import { chainColour, themed } from "../theme.js";

export const axis = (options = {}) => ({
  font: `11px ${themed("sans")}`,
  stroke: () => themed("muted"),
  grid: { stroke: () => themed("grid"), width: 1 },
  ticks: { show: false },
  gap: 4,
  size: 24,
  values: (_, splits) => splits.map((value) => tick(value)),
  ...options,
});

/** Pointing at a line picks it out and names its chain. */
export const NAMING_CURSOR = {
  x: false,
  y: false,
  points: { show: false },
  drag: { x: false },
  focus: { prox: 12 },
};

/** Room for the longest label. */
export const labelWidth = (_, labels) => 14 + 6.5 * Math.max(4, ...(labels ?? []).map((text) => text.length));

export class Plot {
  #chart;
  #options;
  #pointed = h("small", { class: "pointed" });
  #resizes = new ResizeObserver(() => this.#chart?.setSize(this.#size()));
  #repaint = () => this.#chart?.redraw(false, true);

  constructor(label, options) {
    this.element = h("div", { class: "plot", role: "img", "aria-label": label }, this.#pointed);
    this.#options = options;
    this.#resizes.observe(this.element);
    addEventListener("themechange", this.#repaint);
  }

  /** `data` is x and then each line's y; `chains` gives the lines' numbers, from 1. */
  show(data, chains) {
    this.#chart?.destroy();
    const alpha = Math.max(0.55, 1 / Math.sqrt(chains.length));
    const series = chains.map((chain) => ({
      stroke: () => chainColour(chain - 1, alpha),
      width: 1,
      pxAlign: 0,
      points: { show: data[0].length === 1 },
    }));
    const name = (_, line) => (this.#pointed.textContent = line ? `Chain ${chains[line - 1]}` : "");
    const options = {
      ...this.#size(),
      legend: { show: false },
      series: [{}, ...series],
      focus: { alpha: 0.25 },
      plugins: [{ hooks: { setSeries: [name] } }],
      ...this.#options,
    };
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
