// The tab with what the job was given.

import { get } from "../api.js";
import { facts, fill, h } from "../dom.js";
import { duration } from "../format.js";
import { Editor } from "../widgets/editor.js";

const PHASES = ["queued", "compiling", "tuning", "sampling", "summarising", "storing"];

function sheet(label, text) {
  const editor = new Editor(label, { readonly: true, rows: 22 });
  editor.text = text;
  return editor;
}

export class ModelTab {
  #sheets = h("div", { class: "columns" });
  #timings = h("div");
  #model;
  element = h("div", { class: "stack" }, this.#sheets, this.#timings);

  constructor(job, signal) {
    this.#model = get(`jobs/${job.id}/request`, {}, signal).then(({ model, data, inits, ...options }) => {
      const editor = sheet("Model", model);
      fill(this.#sheets, editor.element, sheet("Options", JSON.stringify(options, null, 2)).element);
      return editor;
    });
  }

  async show({ timings, error }) {
    const spent = PHASES.filter((phase) => phase in timings).map((phase) => [
      phase,
      duration(timings[phase]),
    ]);
    fill(this.#timings, facts(spent));
    if (error?.line) (await this.#model).mark(error.line, error.column);
  }
}
