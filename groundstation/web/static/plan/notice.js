// The editor's line for what went wrong, and for how an upload ended.

import { byId, capitalised, element } from "../common/dom.js";
import { isExpected } from "../forms/fields.js";

/** `look` is "problem" or "good"; `button` offers the next step. */
export function notify(text = "", look = "problem", button = null) {
  const line = text && element(`p.${look}`, {}, element("span", {}, capitalised(text)), button);
  byId("editor-notice").replaceChildren(...(line ? [line] : []));
}

/** Runs `act` at once, and shows why it failed if it does. */
export async function attempt(act) {
  notify();
  try {
    await act();
  } catch (error) {
    if (!isExpected(error)) throw error;
    notify(error.message);
  }
}
