// The radio panel: which link is shown, and its frames summed up.

import { now } from "../common/clock.js";
import { byId, element, option, Rows, setProperty, setText } from "../common/dom.js";
import { fixed, MISSING } from "../common/units.js";
import { WINDOW_S } from "../data/frames.js";
import { store } from "../data/store.js";
import { drawTimeline, frameAt, SHARES } from "./timeline.js";

const [linkChoice, hold, canvas] = ["radio-link", "radio-hold", "timeline"].map(byId);
const links = new Rows(
  linkChoice,
  (link) => link.name,
  ({ name }) => ({ node: option(name), update() {} }),
);
const shares = SHARES.map(({ label, colour }) => addShare(label, `swatch.${colour}`));
const unanswered = addShare("No answer", "swatch.silence");
const lateness = addShare("Worst delay", "swatch.none");

/** `{frames, end}` while the timeline stands still. */
let held = null;
let pointerX = null;

hold.onclick = () => (held = held ? null : recent());
linkChoice.onchange = () => (held = null);
canvas.onpointermove = (event) => (pointerX = event.offsetX);
canvas.onpointerleave = () => (pointerX = null);

function addShare(label, swatch) {
  const value = element("b");
  byId("radio-shares").append(
    element("li", {}, element(`span.${swatch}`), element("span", {}, label), value),
  );
  return value;
}

function recent() {
  const end = now();
  return { frames: store.frames.of(linkChoice.value).filter(({ at }) => at > end - WINDOW_S), end };
}

function notice(link, frames) {
  if (held) return "HELD";
  if (!store.isInContact) return "NO CONTACT WITH THE STATION";
  if (store.isReplay) return "A replay has no radio";
  if (!link) return "No link is configured";
  if (!link.open) return "THE LINK IS DOWN";
  return frames.length ? "" : link.paused ? "POLLING IS PAUSED" : "No frames";
}

const shownLink = () => store.station?.links.find(({ name }) => name === linkChoice.value);

export function drawRadio() {
  const { frames, end } = held ?? recent();
  const link = shownLink();
  drawTimeline(frames, end, link?.aircraft ?? [], notice(link, frames), pointerX);
}

export function showRadio() {
  links.show(store.station?.links ?? []);
  setProperty(linkChoice, "hidden", linkChoice.length < 2);
  setProperty(hold, "ariaPressed", String(Boolean(held)));

  const { frames, end } = held ?? recent();
  const hasFigures = frames.length > 0 && (held || store.isInContact);
  const seconds = hasFigures ? Math.max(0.5, end - frames[0].at) : NaN;
  const total = (chosen, field) => chosen.reduce((sum, frame) => sum + frame[field], 0);
  const polls = frames.filter(({ kind }) => kind === "poll");
  const missed = polls.filter(({ answered }) => !answered);
  const show = (node, value, unit) => setText(node, hasFigures ? `${fixed(value)}${unit}` : MISSING);
  SHARES.forEach(({ field }, index) => show(shares[index], total(frames, field) / seconds, " B/s"));
  show(unanswered, (100 * total(missed, "duration_s")) / seconds, "% of time");
  show(lateness, 1000 * Math.max(0, ...frames.map((frame) => frame.lateness_s)), " ms");

  const pointed = pointerX === null ? null : frameAt(frames, end, pointerX);
  setText(
    byId("radio-summary"),
    pointed ? describeFrame(pointed) : describeLink(shownLink(), hasFigures && polls, seconds),
  );
}

function describeLink(link, polls, seconds) {
  if (!link) return "";
  const parts = [`${fixed(link.bit_rate / 1000, 1)} kbit/s`, link.reason];
  if (!link.flow_control) parts.push("full duplex");
  if (polls?.length) {
    const answered = polls.filter((frame) => frame.answered).length;
    parts.push(`${fixed((100 * answered) / polls.length)}% of polls answered`);
    parts.push(`a round takes ${fixed((seconds * link.aircraft.length) / polls.length, 1)} s`);
  }
  return parts.filter(Boolean).join(" · ");
}

function describeFrame(frame) {
  const what =
    frame.kind === "poll"
      ? `${frame.address} ${frame.answered ? "answered" : "silent"}`
      : `${frame.kind} frame`;
  const bytes = SHARES.filter(({ field }) => frame[field]).map(
    ({ label, field }) => `${label.toLowerCase()} ${frame[field]} B`,
  );
  return [what, `${fixed(1000 * frame.duration_s)} ms`, ...bytes].join(" · ");
}
