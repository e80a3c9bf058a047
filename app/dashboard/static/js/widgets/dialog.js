import { button, h } from "../dom.js";

/** Show a modal form, and resolve to whether it was confirmed. */
export function ask(title, content, action, { danger = false } = {}) {
  const dialog = h("dialog", { "aria-label": title });
  const buttons = [
    button("Back", () => dialog.close(), { class: "push" }),
    h("button", { value: "yes", class: danger ? "danger" : "primary" }, action),
  ];
  dialog.append(
    h(
      "form",
      { method: "dialog", class: "stack" },
      h("h2", {}, title),
      content,
      h("div", { class: "row" }, buttons),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
