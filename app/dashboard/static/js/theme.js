// Light and dark. The system's choice holds until the user makes one.

const STORED = "steptune.theme";
const root = document.documentElement;

export const isDark = () => root.dataset.theme === "dark";

/** The value of a CSS variable, for canvases, which cannot use them. */
export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

/** Hues a golden angle apart stay distinct however many chains there are. */
export const chainColour = (chain, alpha = 1) =>
  `oklch(${isDark() ? 0.74 : 0.6} 0.13 ${(255 + 137.5 * chain) % 360} / ${alpha})`;

export function setUpTheme(button) {
  const show = (dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    button.textContent = dark ? "Light" : "Dark";
    button.setAttribute("aria-label", `Switch to the ${dark ? "light" : "dark"} theme`);
    dispatchEvent(new Event("themechange"));
  };
  button.addEventListener("click", () => {
    show(!isDark());
    localStorage.setItem(STORED, root.dataset.theme);
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", ({ matches }) => {
    if (!localStorage.getItem(STORED)) show(matches);
  });
  show(isDark());
}
