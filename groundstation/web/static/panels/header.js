// The top bar: whether this is live, the state of the station's services, and the operator's preferences.

import { ageText, now } from "../common/clock.js";
import { byId, chips, setProperty, setText } from "../common/dom.js";
import { preferences, toggle } from "../common/preferences.js";
import { store } from "../data/store.js";
import { nextSound, soundText } from "./sound.js";

const STATES = { live: "● LIVE", replay: "▶ REPLAY", down: "✕ NO CONTACT" };
const OLD_CORRECTIONS_S = 10;
const FIRST_CONTACT_S = 2;

const services = chips(byId("services"));
const loadedAt = now();

for (const name of ["units", "theme"]) byId(name).onclick = () => toggle(name);
byId("sound").onclick = nextSound;

export function showHeader() {
  const state = !store.isInContact ? "down" : store.isReplay ? "replay" : "live";
  const isStarting = !store.station && now() - loadedAt < FIRST_CONTACT_S;
  const alarms = store.events.alarms.length;
  setProperty(document.body.dataset, "state", state);
  setText(byId("state"), isStarting ? "CONNECTING" : STATES[state]);
  setProperty(byId("down"), "hidden", state !== "down" || isStarting);
  setText(byId("down-why"), store.socket.hindrance);
  setText(byId("down-for"), store.station ? `Last heard ${ageText(now() - store.socket.heardAt)} ago` : "");
  const title = [state !== "live" && STATES[state], alarms && `▲ ${alarms}`, "groundstation"];
  setProperty(document, "title", title.filter(Boolean).join(" · "));

  setProperty(document.documentElement.dataset, "theme", preferences.theme);
  setText(byId("units"), preferences.units === "metric" ? "Units: m, m/s" : "Units: ft, kt");
  setText(byId("theme"), preferences.theme === "dark" ? "Theme: dark" : "Theme: daylight");
  setText(byId("sound"), `Sound: ${soundText()}`);
  services.show(store.station && !store.isReplay ? serviceChips(store.station) : []);
}

function serviceChips(station) {
  const { recorder, dgps } = station.services;
  const all = [
    pilotChip(station.pilot),
    dgps && correctionChip(dgps, station.at),
    recorder && recorderChip(recorder),
    station.base?.position_check === "moved" && { text: "Base station has moved", level: "alarm" },
  ];
  for (const { name, open, paused, reason } of station.links) {
    if (open && !paused) continue;
    all.unshift({
      key: `link ${name}`,
      text: `Link ${name} ${open ? "paused" : "DOWN"}`,
      level: "alarm",
      title: reason ?? "",
    });
  }
  const closed = Object.entries(station.services).filter(
    ([name, { open }]) => name.startsWith("feeds/") && !open,
  );
  if (closed.length) {
    all.push({
      key: "feeds",
      text: `Feed down: ${closed.map(([, feed]) => feed.name).join(", ")}`,
      level: "warning",
    });
  }
  return all.filter(Boolean).map((chip) => (store.isInContact ? chip : { ...chip, level: "stale" }));
}

function pilotChip({ address, live, manual }) {
  const chip = (text, level) => ({ key: "pilot", text: `Pilot ${text}`, level });
  if (address === null) return chip("has no aircraft");
  if (!live) return chip(`→ ${address}: no sticks`, "warning");
  return manual ? chip(`→ ${address}: MANUAL`, "warning") : chip(`→ ${address}: autopilot, sticks live`);
}

function correctionChip({ age_s, broadcasting, links }, at) {
  const chip = (text, level) => ({ key: "dgps", text: `Corrections ${text}`, level });
  if (!broadcasting) return chip("not broadcast", "warning");
  if (age_s === null) return chip("never received", "warning");
  const age = age_s + now() - at;
  if (Object.values(links).some((link) => link.overloaded)) return chip("overload the link", "warning");
  return chip(`${ageText(Math.max(1, age))} old`, age > OLD_CORRECTIONS_S ? "warning" : "");
}

function recorderChip({ recording, problem, file }) {
  const title = problem ?? file ?? "";
  return {
    key: "recorder",
    text: recording ? "Recording" : "NOT recording",
    level: recording ? "" : "warning",
    title,
  };
}
