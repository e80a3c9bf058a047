// The tab with the table of statistics.

import { get } from "../api.js";
import { empty, fill, h, table } from "../dom.js";
import { count, estimate, number, plural, rHat } from "../format.js";
import { Browser } from "../widgets/browser.js";
import { SCALAR_ORDERS, essTone, noDraws, rHatTone, summaryQuery } from "./diagnostics.js";
import { Refresher } from "./refresher.js";
import { isLive } from "./status.js";

const spread = (value) => number(value);
const COLUMNS = [
  ["Mean", "mean", estimate],
  ["SD", "sd", spread],
  ["2.5%", "q2_5", estimate],
  ["25%", "q25", estimate],
  ["Median", "q50", estimate],
  ["75%", "q75", estimate],
  ["97.5%", "q97_5", estimate],
  ["MCSE", "mcse_mean", spread],
  ["Bulk ESS", "ess_bulk", count, essTone],
  ["Tail ESS", "ess_tail", count, essTone],
  ["R-hat", "r_hat", rHat, rHatTone],
];

function row(scalar) {
  const cell = ([, name, format, tone]) =>
    h("td", { class: `numeric ${tone?.(scalar[name]) ?? ""}` }, format(scalar[name], scalar.sd));
  return h("tr", {}, h("th", { scope: "row", class: "name" }, scalar.name), COLUMNS.map(cell));
}

export class SummaryTab {
  #job;
  #content = h("div", { class: "stack" }, empty("Summarising…"));
  #browser = new Browser({ noun: "scalar", limit: 50, orders: SCALAR_ORDERS }, () => this.#refresher.now());
  #refresher;
  element = h("div", { class: "stack" }, this.#browser.element, this.#content);

  constructor(_, signal) {
    this.#refresher = new Refresher((abort) => this.#load(abort), signal);
  }

  show(job) {
    this.#job = job;
    this.#refresher.soon();
  }

  async #load(signal) {
    if (!this.#job.draws) return fill(this.#content, empty(noDraws(isLive(this.#job))));
    const summary = await get(`jobs/${this.#job.id}/summary`, summaryQuery(this.#browser), signal);
    this.#browser.showTotal(summary.total);
    if (!summary.total) return fill(this.#content, empty("No scalar has such a name."));
    const titles = [["Scalar"], ...COLUMNS.map(([title]) => [title, "numeric"])];
    fill(
      this.#content,
      table("Summary", titles, h("tbody", {}, summary.variables.map(row))),
      h("small", {}, `From ${plural(summary.chains, "chain")} of ${plural(summary.draws, "draw")}.`),
    );
  }
}
