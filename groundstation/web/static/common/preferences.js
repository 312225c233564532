// What the operator chose, kept in this browser.

const KEY = "groundstation.preferences.v1";
const CHOICES = { units: ["metric", "aviation"], theme: ["light", "dark"], sound: ["off", "on", "spoken"] };

export const preferences = {
  units: "metric",
  theme: matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light",
  sound: "off",
};

try {
  const saved = JSON.parse(localStorage.getItem(KEY));
  for (const [name, choices] of Object.entries(CHOICES)) {
    if (choices.includes(saved?.[name])) preferences[name] = saved[name];
  }
} catch {
  // Storage is blocked or damaged: the defaults serve.
}

/** Moves on to the next choice. */
export function toggle(name) {
  const choices = CHOICES[name];
  preferences[name] = choices[(choices.indexOf(preferences[name]) + 1) % choices.length];
  try {
    localStorage.setItem(KEY, JSON.stringify(preferences));
  } catch {
    // The choice then lasts until the page is reloaded.
  }
}
