// Asks for the token when there is none, or when the station refuses it.

import { byId, setProperty, setText } from "../common/dom.js";
import { store } from "../data/store.js";
import { token } from "../data/token.js";

const [dialog, input, reason] = ["token-dialog", "token", "token-reason"].map(byId);

function ask(why = "") {
  setText(reason, why);
  if (!dialog.open) dialog.showModal();
}

byId("token-form").onsubmit = (event) => {
  event.preventDefault();
  if (!token.set(input.value.trim()))
    setText(reason, "A token is ASCII letters, digits and punctuation, with no spaces.");
};
byId("token-skip").onclick = () => dialog.close();
byId("sign-in").onclick = () => ask();
dialog.onclose = () => (input.value = "");
token.addEventListener("change", () => token.value && dialog.close());
token.addEventListener("refused", () => ask("The station refused that token."));
if (!token.value) ask();

export function showSignIn() {
  setProperty(byId("sign-in"), "hidden", Boolean(token.value));
  setText(byId("sign-in"), store.isInContact ? "Watching only: enter token" : "Enter token");
  // Beyond loopback, even watching needs the token.
  setProperty(byId("token-skip"), "hidden", !store.isInContact);
}
