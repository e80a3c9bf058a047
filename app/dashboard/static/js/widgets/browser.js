// Search, order and paging for a long list. Only one page of it is ever in the document.

import { button, choice, h } from "../dom.js";
import { count } from "../format.js";

export class Browser {
  offset = 0;
  #range = h("span", { class: "muted" });
  #previous = button("Previous", () => this.#go(this.offset - this.limit), { class: "small" });
  #next = button("Next", () => this.#go(this.offset + this.limit), { class: "small" });
  #pager = h("div", { class: "row push", hidden: true }, this.#range, this.#previous, this.#next);
  #search;
  #order;
  #onChange;

  /** `orders` maps each order's name to its label; `extras` are further controls for the bar. */
  constructor({ noun, limit, orders, extras }, onChange) {
    const restart = () => this.#go(0);
    const label = `Find a ${noun}`;
    this.limit = limit;
    this.#onChange = onChange;
    this.#search = h("input", { type: "search", placeholder: label, "aria-label": label, oninput: restart });
    this.#order = choice("Order", orders, restart);
    this.element = h("div", { class: "row toolbar" }, this.#search, this.#order, extras, this.#pager);
  }

  get search() {
    return this.#search.value.replaceAll(" ", "");
  }

  get order() {
    return this.#order.value;
  }

  /** The page of a list that is all at hand, already in order. */
  page(items, nameOf) {
    const search = this.search.toLowerCase();
    const found = items.filter((item) => nameOf(item).replaceAll(" ", "").toLowerCase().includes(search));
    this.showTotal(found.length);
    return found.slice(this.offset, this.offset + this.limit);
  }

  showTotal(total) {
    const end = Math.min(total, this.offset + this.limit);
    this.#pager.hidden = total <= this.limit;
    this.#range.textContent = `${count(this.offset + 1)}–${count(end)} of ${count(total)}`;
    this.#previous.disabled = this.offset === 0;
    this.#next.disabled = end === total;
  }

  #go(offset) {
    this.offset = Math.max(0, offset);
    this.#onChange();
  }
}
