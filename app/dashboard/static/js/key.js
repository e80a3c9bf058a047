// The API key. It stays in this tab unless the user asks for it to be remembered.

import { callout, field, h } from "./dom.js";
import { ask } from "./widgets/dialog.js";

const STORED = "steptune.key";

const storedKey = () => sessionStorage.getItem(STORED) ?? localStorage.getItem(STORED);

export const hasKey = () => Boolean(storedKey());
export const authorisation = () => (hasKey() ? { Authorization: `Bearer ${storedKey()}` } : {});

let asking = null;

/** After a refusal of the headers `sent`: whether there is another key to try. Requests share one dialog. */
export async function askForKey(sent) {
  if (sent.Authorization !== authorisation().Authorization) return true;
  asking ??= editKey(hasKey() ? "That key was refused." : "This service needs a key.").finally(
    () => (asking = null),
  );
  return asking;
}

export async function editKey(reason) {
  const input = h("input", { type: "password", autocomplete: "off", pattern: "\\s*[!-~]*\\s*" });
  const remember = h("input", { type: "checkbox", checked: localStorage.getItem(STORED) !== null });
  input.value = reason ? "" : (storedKey() ?? "");
  const content = [
    reason && callout("warn", reason),
    field(
      "Key",
      input,
      "Whoever runs the service makes one with “steptune keys create”. Save an empty key to forget yours.",
    ),
    h("label", { class: "row" }, remember, "Remember it in this browser"),
  ];
  if (!(await ask("API key", content, "Save"))) return false;
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(STORED);
  if (input.value.trim())
    (remember.checked ? localStorage : sessionStorage).setItem(STORED, input.value.trim());
  return true;
}
