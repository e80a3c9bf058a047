// Light and dark. The system's choice holds until the user makes one.

const STORED = "steptune.theme";
const root = document.documentElement;

const isDark = () => root.dataset.theme === "dark";

/** The value of a CSS variable, for canvases, which cannot use them. */
export const themed = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

/** From teal to magenta, since lines from the whole colour wheel add up to grey. Irrational steps never repeat. */
export function chainColour(chain, alpha) {
  const hue = 175 + 165 * ((0.5 + 0.618034 * chain) % 1);
  const lightness = (isDark() ? 0.6 : 0.46) + 0.26 * ((0.25 + 0.414214 * chain) % 1);
  return `oklch(${lightness} 0.14 ${hue} / ${alpha})`;
}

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
