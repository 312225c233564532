// A Piccolo's loops, limits and failures.

import { minutesAndSeconds } from "../common/clock.js";
import { byId, chips, inWords, Rows, setProperty, setText } from "../common/dom.js";
import { addReadout } from "../common/readout.js";
import { bearing, fixed, MISSING, withUnit } from "../common/units.js";
import { store } from "../data/store.js";

const degrees = (value) => (Number.isFinite(value) ? `${fixed(value)}°` : MISSING);
const speed = (value) => withUnit("speed", value);
// A loop's label, the suffix of its target in a status, and how that is shown.
const LOOPS = {
  airspeed: ["Airspeed", "mps", speed],
  altitude: ["Altitude", "m", (value) => `${withUnit("height", value)} MSL`],
  heading: ["Course", "deg", bearing],
  vertical_rate: ["Climb", "mps", (value) => withUnit("climb", value)],
  bank: ["Bank", "deg", degrees],
  flaps: ["Flaps", "deg", degrees],
  ground_speed: ["Gnd speed", "mps", speed],
  speed: ["Speed", "mps", speed],
  course: ["Course", "deg", bearing],
  roll: ["Roll", "deg", degrees],
  pitch: ["Pitch", "deg", degrees],
  turn_rate: ["Turn", "dps", (value) => `${degrees(value)}/s`],
};
// A status names the loops' states after a fixed wing's, in this order. `loop_names` says what they really are.
const POSITIONS = ["airspeed", "altitude", "bank", "flaps", "heading", "vertical_rate", "seventh", "eighth"];

const loops = new Rows(byId("loops"), ({ name }) => name, buildLoop);

const NOTICES = [
  ["autopilot_on", false, "MANUAL CONTROL", "warning"],
  ["attitude_good", false, "attitude not trusted", "warning"],
  ["position_good", false, "position not trusted", "warning"],
  ["parachute_pending", true, "parachute pending", "warning"],
  ["drop_deployed", true, "drop released", ""],
  ["lights_on", true, "lights on", ""],
];

const GUIDANCE = { fly_to: "sent to a point", orbit: "orbiting", hold: "holding", return: "returning" };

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
  const names = status.value?.loop_names ?? POSITIONS;
  const present = Object.keys(LOOPS).filter((name) => names.includes(name));
  const entries = present.map((name) => {
    const [label, suffix, format] = LOOPS[name];
    // Where there is a course loop too, the heading loop turns the nose.
    const shown = name === "heading" && names.includes("course") ? "Heading" : label;
    const position = POSITIONS[names.indexOf(name)];
    const source = targetsFor(vehicle, name, position);
    const target = source.value?.[`target_${name}_${suffix}`];
    return {
      name,
      label: shown,
      position,
      status,
      source,
      text: Number.isFinite(target) ? format(target) : MISSING,
    };
  });
  const text = status.value ? legText(status.value) : MISSING;
  loops.show([
    ...entries,
    { name: "tracker", label: "Plan", position: "tracker", status, source: status, text },
  ]);
}

function buildLoop({ name }) {
  const readout = addReadout(byId("loops"), "");
  readout.group.dataset.loop = name;
  function update({ label, position, status, source, text }) {
    const control = status.value?.[`${position}_loop`];
    const limit = status.value?.[`${position}_below_min`]
      ? "min"
      : status.value?.[`${position}_above_max`]
        ? "max"
        : "";
    setText(readout.label, control ? `${label} ${control.toUpperCase()}` : label);
    setProperty(readout.group.dataset, "control", control ?? "");
    setProperty(readout.label, "className", control && status.isStale ? "stale" : "");
    readout.show(source, control && control !== "off" ? text : MISSING, limit, limit && "warning");
  }
  return { node: readout.group, update };
}

/** A target is stale too once the loop is known to have been changed since. */
function targetsFor({ status, longStatus, loopEcho }, name, position) {
  const wasSwitched = longStatus.value?.[`${position}_loop`] !== status.value?.[`${position}_loop`];
  const wasCommanded = loopEcho.value?.loop === name && loopEcho.age < longStatus.age;
  return { ...longStatus, isStale: longStatus.isStale || status.isStale || wasSwitched || wasCommanded };
}

function alertChips({ view, status, telemetry }) {
  const found = (view.station_alerts ?? []).map(({ kind, severity, text }) => ({
    text: inWords(kind),
    level: severity,
    title: text,
  }));
  if (view.format !== "piccolo") return [...found, { text: "Watched only: a feed takes no commands" }];
  if (!view.alerts) return [{ text: "In a replay, limits and failures are among the events" }];
  // Limits end in the side that was passed; the rest are failures.
  const all = view.alerts.map((name) => ({
    text: inWords(name),
    level: /_(low|high|min|max)$/.test(name) ? "warning" : "alarm",
  }));
  all.push(...found);
  if (view.links.some((link) => link.uplink_failing)) all.unshift({ text: "uplink failing", level: "alarm" });
  if (!all.length) {
    const isKnown = !status.isStale && !telemetry.isStale;
    all.push(
      isKnown
        ? { text: "✓ No limit or failure", level: "good" }
        : { text: "Limits and failures not known", level: "late" },
    );
  }
  if (view.guidance)
    all.push({ text: `Off its plan: ${GUIDANCE[view.guidance.action] ?? inWords(view.guidance.action)}` });
  for (const [name, when, text, level] of NOTICES) {
    if (status.value?.[name] === when) all.push({ text, level: status.isStale ? "stale" : level });
  }
  return all;
}
