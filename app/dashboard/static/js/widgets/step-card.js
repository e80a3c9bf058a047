import { stepChart } from "../charts/step.js";
import { callout, facts, h } from "../dom.js";
import { capitalised, number, percent } from "../format.js";

export const STEP_ORDERS = { worst: "Warnings first", model: "In their own order" };

/** One step of a job or of a fitted table. Only a job's has a move, a verdict and a rate while sampling. */
export function stepCard(step, target, ...notes) {
  const verdict = step.verdict && capitalised(step.verdict);
  const interval = h("small", {}, ` (${step.interval.map((size) => number(size)).join(" – ")})`);
  return h(
    "article",
    { class: "card padded stack step" },
    h(
      "header",
      { class: "row" },
      h("h2", { class: "name" }, step.name),
      step.move && h("span", { class: "pill plain" }, step.move),
      verdict && h("span", { class: `pill push ${step.warnings.length ? "warn" : "good"}` }, verdict),
    ),
    stepChart(step, target),
    facts(
      [
        ["Step size (95% interval)", [number(step.step_size), interval]],
        ["Accepted while sampling", step.move && percent(step.acceptance_rate)],
      ],
      "figures",
    ),
    facts([
      ["intercept", number(step.intercept)],
      ["slope", number(step.slope)],
      ["proposal", step.proposal],
    ]),
    [step.reason, ...notes].map((note) => note && h("small", {}, note)),
    step.warnings.map((warning) => callout("warn", warning)),
  );
}
