// Building elements. Strings only ever become text nodes or attribute values, never markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** `h("a", {href, onclick}, "text", [more])`. Children that are null, false or "" are left out. */
export const h = (tag, attributes = {}, ...children) =>
  furnish(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}

/** Like fill, but leaves the element alone if it has these children already, so that focus stays. */
export function arrange(element, children) {
  const same =
    children.length === element.children.length && children.every((c, i) => c === element.children[i]);
  if (!same) fill(element, children);
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

export const choice = (label, options, onchange) =>
  h(
    "select",
    { "aria-label": label, onchange },
    Object.entries(options).map(([value, text]) => h("option", { value }, text)),
  );

export const heading = (title, lead) =>
  h("div", { class: "heading" }, h("h1", {}, title), lead && h("p", { class: "muted" }, lead));

export const empty = (...children) => h("p", { class: "empty" }, children);

/** A list of terms and values. Pairs without a value are left out. */
export const facts = (pairs, className = "facts") =>
  h(
    "dl",
    { class: className },
    pairs
      .filter(([, value]) => value != null)
      .map(([term, value, tone]) => h("div", {}, h("dt", {}, term), h("dd", { class: tone }, value))),
  );

/** `columns` are [title, class] pairs; the table scrolls sideways on a narrow screen. */
export function table(label, columns, body) {
  const titles = columns.map(([title, className]) => h("th", { scope: "col", class: className }, title));
  return h(
    "div",
    { class: "card scroller", role: "region", "aria-label": label, tabindex: 0 },
    h("table", {}, h("thead", {}, h("tr", {}, titles)), body),
  );
}

export const callout = (tone, ...children) =>
  h("div", { class: `callout ${tone}`, role: tone === "bad" ? "alert" : null }, children);

let toastTimer;

export function toast(message) {
  const element = document.getElementById("toast");
  element.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), 6000);
}
