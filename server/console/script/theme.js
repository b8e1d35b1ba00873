// Light, dark, or whichever the system prefers.

const KEY = "hornbase-theme";
const THEMES = ["auto", "light", "dark"];

/** @param {HTMLElement} button */
export function themeSwitch(button) {
  let at = Math.max(0, THEMES.indexOf(localStorage.getItem(KEY) ?? ""));
  const apply = () => {
    document.documentElement.dataset.theme = THEMES[at];
    button.textContent = `Theme: ${THEMES[at]}`;
  };
  button.addEventListener("click", () => {
    at = (at + 1) % THEMES.length;
    localStorage.setItem(KEY, THEMES[at]);
    apply();
  });
  apply();
}
