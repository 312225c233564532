// Seconds on a clock that never runs backwards and that counts a laptop's sleep.
// performance.now() may stand still during sleep, and Date.now() may be set back; the greater step is safe.

const JUMP_MS = 1000;

let steady = performance.now();
let wall = Date.now();
let slept = 0;

export function now() {
  const [nextSteady, nextWall] = [performance.now(), Date.now()];
  const unseen = nextWall - wall - (nextSteady - steady);
  if (unseen > JUMP_MS) slept += unseen;
  [steady, wall] = [nextSteady, nextWall];
  return (steady + slept) / 1000;
}

export function timeOfDay(at) {
  return new Date(Date.now() - (now() - at) * 1000).toLocaleTimeString("en-GB");
}

export function ageText(seconds) {
  if (!Number.isFinite(seconds)) return "never";
  if (seconds < 1) return "<1 s";
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export function minutesAndSeconds(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

export function durationText(seconds) {
  if (!Number.isFinite(seconds)) return "—";
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
