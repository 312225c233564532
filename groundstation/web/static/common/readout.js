// A value on the screen, which looks stale when its reading is.

import { ageText } from "./clock.js";
import { element, inWords, setProperty, setText } from "./dom.js";
import { MISSING } from "./units.js";

const FIXES = new Map([
  ["none", "NO FIX"],
  ["propagating", "ESTIM."],
  ["rtk_float", "FLOAT"],
  ["rtk_fixed", "RTK"],
]);

export class Readout {
  constructor(tag) {
    this.value = element("span.value");
    this.suffix = element("small");
    this.node = element(tag, {}, this.value, this.suffix);
  }

  /** `level` is "", "warning" or "alarm". */
  show({ isStale, age }, text, suffix = "", level = "") {
    const isMissing = text === MISSING;
    const looksStale = isStale && !isMissing;
    setText(this.value, text);
    setText(this.suffix, isMissing ? "" : suffix);
    setProperty(
      this.node,
      "className",
      isMissing ? "missing" : `${level} ${looksStale ? "stale" : ""}`.trim(),
    );
    setProperty(this.node, "title", looksStale ? `Stale: ${ageText(age)} old` : "");
  }
}

/** Adds a labelled readout to a description list. */
export function addReadout(list, label) {
  const readout = new Readout("dd");
  readout.label = element("dt", {}, label);
  readout.group = list.appendChild(element("div", {}, readout.label, readout.node));
  return readout;
}

export const modeText = (mode) => (mode === null ? MISSING : inWords(mode));
export const fixText = (fix) => (fix === null ? MISSING : (FIXES.get(fix) ?? fix.toUpperCase()));
/** A GPS that is propagating has lost its fix, and carries the last one forward. */
export const hasNoFix = (fix) => fix === "none" || fix === "propagating";

/** Of two readings shown as one, the one that is less to be trusted. */
export const older = (one, other) => (other.isStale && other.value !== null ? other : one);
