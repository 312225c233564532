// Beeps while an alarm stands or the station is silent, and can speak each new alarm.

import { now } from "../common/clock.js";
import { preferences, toggle } from "../common/preferences.js";
import { store } from "../data/store.js";

const INTERVAL_S = 2;
const BEEP_S = 0.15;
// Speech is slow. Of a burst of alarms only the newest are read out, and the rest are counted.
const SPOKEN_AT_ONCE = 2;

let audio = null;
let beepedAt = -Infinity;
let spoken = new Set();

/** A browser plays nothing until the page has been touched. */
const isBlocked = () => preferences.sound !== "off" && navigator.userActivation?.hasBeenActive === false;

/** Any other voice would send the alarm's text to a server, and fail in the field. */
const offlineVoice = () =>
  window.speechSynthesis?.getVoices().find((voice) => voice.localService && voice.lang.startsWith("en"));

// The browser starts to load its voices when it is first asked for them.
offlineVoice();

export function soundText() {
  if (isBlocked()) return "press any key";
  return preferences.sound === "spoken" && !offlineVoice() ? "on, no offline voice" : preferences.sound;
}

export function nextSound() {
  toggle("sound");
  if (preferences.sound === "off") window.speechSynthesis?.cancel();
  else if (preferences.sound === "spoken" && offlineVoice()) say("Alarms are spoken.");
  else beep([660]);
}

export function soundAlarms() {
  if (preferences.sound === "off" || isBlocked()) return;
  const isSilent = store.station && !store.isInContact;
  if (preferences.sound === "spoken" && offlineVoice()) speakNewAlarms(isSilent);
  if (now() - beepedAt < INTERVAL_S) return;
  if (isSilent) beep([440, 330]);
  else if (store.events.alarms.length) beep([880, 1175, 880]);
}

function speakNewAlarms(isSilent) {
  if (speechSynthesis.speaking || speechSynthesis.pending) return;
  const standing = new Map(store.events.alarms.map(({ id, text }) => [`${id} ${text}`, text]));
  if (isSilent) standing.set("silent", "No contact with the station");
  const fresh = [...standing].filter(([key]) => !spoken.has(key)).map(([, text]) => text);
  spoken = new Set(standing.keys());
  const others = fresh.splice(SPOKEN_AT_ONCE).length;
  if (others) fresh.push(`${others} more`);
  if (fresh.length) say(fresh.join(". "));
}

function say(text) {
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice: offlineVoice() }));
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
