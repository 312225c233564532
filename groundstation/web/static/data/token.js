// The bearer token: from the address's fragment or from the operator, and kept for this tab alone.

const KEY = "groundstation.token";
const FORM = /^[!-~]{1,512}$/;

class Token extends EventTarget {
  value = null;

  /** Returns whether the text can be a token. */
  set(text) {
    if (text !== null && !FORM.test(text)) return false;
    this.value = text;
    try {
      if (text === null) sessionStorage.removeItem(KEY);
      else sessionStorage.setItem(KEY, text);
    } catch {
      // With storage blocked, a reload asks again.
    }
    this.dispatchEvent(new Event("change"));
    return true;
  }

  /** An answer to a request made with an earlier token says nothing about this one. */
  refuse(refused) {
    if (refused === null || refused !== this.value) return;
    this.set(null);
    this.dispatchEvent(new Event("refused"));
  }
}

export const token = new Token();

function takeFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  const given = location.hash.slice("#token=".length);
  history.replaceState(null, "", location.pathname + location.search);
  try {
    token.set(decodeURIComponent(given));
  } catch {
    token.set(given);
  }
}

try {
  token.set(sessionStorage.getItem(KEY));
} catch {
  // Storage is blocked.
}
takeFromAddress();
addEventListener("hashchange", takeFromAddress);
