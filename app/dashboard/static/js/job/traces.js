// The tab of traces. It asks only for the page of scalars in view, and only for as many points as fit.

import { get } from "../api.js";
import { arrange, button, choice, empty, fill, h } from "../dom.js";
import { count } from "../format.js";
import { Browser } from "../widgets/browser.js";
import { SCALAR_ORDERS, noDraws, summaryQuery } from "./diagnostics.js";
import { Refresher } from "./refresher.js";
import { ScalarCard } from "./scalar-card.js";
import { isLive } from "./status.js";

const MOST_CHAINS_AT_ONCE = 16;
const TRACE_POINTS = 1000;
const SAMPLE_DRAWS = 1000;

/** Which chains can be shown: all or a group of them, or one alone. */
function chainChoices(chains) {
  const choices = {};
  const add = (first, size, label) => (choices[`${first}:${size}`] = label);
  for (let first = 1; first <= chains; first += MOST_CHAINS_AT_ONCE) {
    const size = Math.min(MOST_CHAINS_AT_ONCE, chains - first + 1);
    add(first, size, size === chains ? "All chains" : `Chains ${first}–${first + size - 1}`);
  }
  if (chains > 4) add(1, 4, "Chains 1–4");
  for (let chain = 1; chain <= chains; chain += 1) add(chain, 1, `Chain ${chain}`);
  return choices;
}

export class TracesTab {
  #job;
  #names;
  #scalars = [];
  #cards = new Map();
  #zoom = null;
  #list = h("div", { class: "stack" });
  #note = h("small");
  #unzoom = button("", () => this.#zoomTo(null), { class: "chip", hidden: true });
  #side = choice("Beside the trace", { density: "Densities", ranks: "Rank plots" }, () => this.#draws.now());
  #chains;
  #browser;
  #page;
  #draws;

  constructor(job, signal) {
    this.#job = job;
    this.#page = new Refresher((abort) => this.#loadPage(abort), signal);
    this.#draws = new Refresher((abort) => this.#loadDraws(abort), signal);
    this.#chains = choice("Chains", chainChoices(job.chains), () => this.#draws.now());
    const extras = [this.#chains, this.#side, this.#unzoom];
    this.#browser = new Browser({ noun: "scalar", limit: 8, orders: SCALAR_ORDERS, extras }, () =>
      this.#page.now(),
    );
    this.element = h("div", { class: "stack" }, this.#browser.element, this.#list, this.#note);
    signal.addEventListener("abort", () => this.#cards.forEach((card) => card.destroy()));
  }

  show(job) {
    this.#job = job;
    if (!job.draws) return fill(this.#list, empty(noDraws(isLive(job))));
    this.#page.soon();
    this.#draws.soon();
  }

  async #loadPage(signal) {
    const { id, draws } = this.#job;
    if (!draws) return;
    // Summarising many scalars takes a while, so meanwhile they are shown in model order.
    const meanwhile = !this.#scalars.length && setTimeout(() => this.#showUnranked(signal), 700);
    const summary = await get(`jobs/${id}/summary`, summaryQuery(this.#browser), signal).finally(() =>
      clearTimeout(meanwhile),
    );
    this.#browser.showTotal(summary.total);
    this.#note.textContent = `Statistics are of ${count(summary.draws)} draws per chain. Drag across a trace to zoom.`;
    this.#showScalars(summary.variables);
  }

  async #showUnranked(signal) {
    this.#names ??= (await get(`jobs/${this.#job.id}/trace/layout`, {}, signal)).variables.flatMap(
      (v) => v.scalars,
    );
    if (this.#scalars.length) return;
    this.#note.textContent = "In model order until the summary is ready.";
    this.#showScalars(this.#browser.page(this.#names, (name) => name).map((name) => ({ name })));
  }

  #showScalars(scalars) {
    const names = scalars.map(({ name }) => name);
    const arrivals = names.filter((name) => !this.#cards.has(name));
    for (const [name, card] of this.#cards) {
      if (!names.includes(name) && this.#cards.delete(name)) card.destroy();
    }
    for (const name of arrivals)
      this.#cards.set(name, new ScalarCard(name, (...range) => this.#zoomTo(range)));
    for (const scalar of scalars) this.#cards.get(scalar.name).showStatistics(scalar);
    this.#scalars = names;
    const elements = names.map((name) => this.#cards.get(name).element);
    arrange(this.#list, elements.length ? elements : [empty("No scalar has such a name.")]);
    if (arrivals.length) this.#draws.now();
  }

  async #loadDraws(signal) {
    const [firstChain, size] = this.#chains.value.split(":").map(Number);
    const chain = Array.from({ length: size }, (_, i) => firstChain + i);
    const [first, until] = this.#zoom ?? [1, this.#job.draws];
    const every = Math.ceil((until - first + 1) / SAMPLE_DRAWS);
    for (const variable of this.#scalars) {
      const read = async (thinning) => {
        const query = { variable, chain, after: first - 1, until, ...thinning };
        return (await get(`jobs/${this.#job.id}/trace`, query, signal)).variables[0];
      };
      const extremes = await read({ points: TRACE_POINTS });
      const sample = every > 1 ? await read({ every }) : extremes;
      this.#cards.get(variable)?.showDraws(chain, extremes, sample, this.#side.value);
    }
  }

  #zoomTo(range) {
    this.#zoom = range && [Math.max(1, range[0]), Math.min(this.#job.draws, range[1])];
    this.#unzoom.hidden = !range;
    if (range) this.#unzoom.textContent = `Draws ${this.#zoom.map((draw) => count(draw)).join("–")} ×`;
    this.#draws.now();
  }
}
