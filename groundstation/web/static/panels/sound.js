// Beeps while an alarm stands or the station is silent.

import { now } from "../common/clock.js";
import { preferences } from "../common/preferences.js";
import { store } from "../data/store.js";

const INTERVAL_S = 2;
const BEEP_S = 0.15;

let audio = null;
let beepedAt = -Infinity;
let wasOn = preferences.sound === "on";

/** A browser plays nothing until the page has been touched. */
export const isSoundBlocked = () =>
  preferences.sound === "on" && navigator.userActivation?.hasBeenActive === false;

export function soundAlarms() {
  const isOn = preferences.sound === "on";
  if (isOn && !isSoundBlocked()) {
    if (!wasOn) beep([660]);
    else if (now() - beepedAt < INTERVAL_S) return;
    else if (store.station && !store.isInContact) beep([440, 330]);
    else if (store.events.alarms.length) beep([880, 1175, 880]);
  }
  wasOn = isOn;
}

function beep(pitches) {
  beepedAt = now();
  audio ??= new AudioContext();
  if (audio.state !== "running") audio.resume();
  pitches.forEach((frequency, index) => {
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    const start = audio.currentTime + index * 1.3 * BEEP_S;
    tone.connect(audio.destination);
    tone.onended = () => tone.disconnect();
    tone.start(start);
    tone.stop(start + BEEP_S);
  });
}
