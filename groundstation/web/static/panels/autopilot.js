// A Piccolo's loops, limits and failures.

import { minutesAndSeconds } from "../common/clock.js";
import { byId, chips, inWords, setProperty, setText } from "../common/dom.js";
import { addReadout } from "../common/readout.js";
import { bearing, fixed, MISSING, withUnit } from "../common/units.js";
import { store } from "../data/store.js";

const degrees = (value) => (Number.isFinite(value) ? `${fixed(value)}°` : MISSING);
const LOOPS = [
  ["airspeed", "Airspeed", (status) => withUnit("speed", status.target_airspeed_mps)],
  ["altitude", "Altitude", (status) => withUnit("height", status.target_altitude_m)],
  ["heading", "Course", (status) => bearing(status.target_heading_deg)],
  ["vertical_rate", "Climb", (status) => withUnit("climb", status.target_vertical_rate_mps)],
  ["bank", "Bank", (status) => degrees(status.target_bank_deg)],
  ["flaps", "Flaps", (status) => degrees(status.target_flaps_deg)],
  ["tracker", "Plan", legText],
].map(([name, label, target]) => {
  const readout = addReadout(byId("loops"), label);
  readout.group.dataset.loop = name;
  return { name, label, target, readout };
});

const NOTICES = [
  ["autopilot_on", false, "MANUAL CONTROL", "warning"],
  ["attitude_good", false, "attitude not trusted", "warning"],
  ["position_good", false, "position not trusted", "warning"],
  ["parachute_pending", true, "parachute pending", "warning"],
  ["drop_deployed", true, "drop released", ""],
  ["lights_on", true, "lights on", ""],
];

const alerts = chips(byId("alerts"));

function legText({ waypoint_from, waypoint_to, orbiting, eta_s }) {
  if (orbiting) return `orbiting ${waypoint_to}`;
  return `${waypoint_from} → ${waypoint_to} in ${minutesAndSeconds(eta_s)}`;
}

export function showAutopilot() {
  const vehicle = store.selected;
  if (!vehicle) return;
  const { status } = vehicle;
  setProperty(byId("loops"), "hidden", vehicle.view.format !== "piccolo");
  alerts.show(alertChips(vehicle));
  for (const { name, label, target, readout } of LOOPS) {
    const control = status.value?.[`${name}_loop`];
    const limit = status.value?.[`${name}_below_min`]
      ? "min"
      : status.value?.[`${name}_above_max`]
        ? "max"
        : "";
    setText(readout.label, control ? `${label} ${control.toUpperCase()}` : label);
    setProperty(readout.group.dataset, "control", control ?? "");
    setProperty(readout.label, "className", control && status.isStale ? "stale" : "");
    const source = name === "tracker" ? status : targetsFor(vehicle, name);
    const isSet = control && control !== "off" && source.value;
    readout.show(source, isSet ? target(source.value) : MISSING, limit, limit && "warning");
  }
}

/** A target is stale too once the loop is known to have been changed since. */
function targetsFor({ status, longStatus, loopEcho }, name) {
  const wasSwitched = longStatus.value?.[`${name}_loop`] !== status.value?.[`${name}_loop`];
  const wasCommanded = loopEcho.value?.loop === name && loopEcho.age < longStatus.age;
  return { ...longStatus, isStale: longStatus.isStale || status.isStale || wasSwitched || wasCommanded };
}

function alertChips({ view, status, telemetry }) {
  if (view.format !== "piccolo") return [{ text: "Watched only: a feed takes no commands" }];
  if (!view.alerts) return [{ text: "In a replay, limits and failures are among the events" }];
  // Limits end in the side that was passed; the rest are failures.
  const all = view.alerts.map((name) => ({
    text: inWords(name),
    level: /_(low|high|min|max)$/.test(name) ? "warning" : "alarm",
  }));
  if (view.links.some((link) => link.uplink_failing)) all.unshift({ text: "uplink failing", level: "alarm" });
  if (!all.length) {
    const isKnown = !status.isStale && !telemetry.isStale;
    all.push(
      isKnown
        ? { text: "✓ No limit or failure", level: "good" }
        : { text: "Limits and failures not known", level: "late" },
    );
  }
  for (const [name, when, text, level] of NOTICES) {
    if (status.value?.[name] === when) all.push({ text, level: status.isStale ? "stale" : level });
  }
  return all;
}
