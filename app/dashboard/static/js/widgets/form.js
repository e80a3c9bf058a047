import { callout, fill, h } from "../dom.js";

/**
 * A form that runs `submit` on its button or on Ctrl+Enter, and shows what goes wrong.
 * `editorOf(problem)` gives the editor that a problem's line number belongs to, if any.
 */
export function actionForm({ action, submit, editors, editorOf }, layOut) {
  const trouble = h("div");
  const go = h("button", { class: "primary", "aria-keyshortcuts": "Control+Enter" }, action);
  const form = h("form", { class: "stack" }, layOut(go, trouble));
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (go.disabled) return;
    go.disabled = true;
    fill(trouble);
    for (const editor of editors) editor.unmark();
    try {
      await submit();
    } catch (problem) {
      fill(trouble, callout("bad", problem.message));
      if (problem.line) editorOf(problem)?.mark(problem.line, problem.column);
      trouble.scrollIntoView({ block: "nearest" });
    } finally {
      go.disabled = false;
    }
  });
  return form;
}
