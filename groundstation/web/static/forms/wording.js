// Names and units for the fields of commands.

import { capitalised, inWords } from "../common/dom.js";
import { unitOf } from "../common/units.js";

// A field's name ends in its unit. A suffix comes before any shorter one that it ends with.
const SUFFIXES = [
  ["_g_per_h", "g/h"],
  ["_deg", "°"],
  ["_dps", "°/s"],
  ["_m", "m"],
  ["_mps", "m/s"],
  ["_mps2", "m/s²"],
  ["_s", "s"],
  ["_us", "µs"],
  ["_hz", "Hz"],
  ["_mhz", "MHz"],
  ["_rpm", "rpm"],
  ["_v", "V"],
  ["_w", "W"],
  ["_wh", "Wh"],
  ["_c", "°C"],
  ["_pa", "Pa"],
  ["_hpa", "hPa"],
  ["_inhg", "inHg"],
  ["_kg", "kg"],
  ["_mgauss", "mG"],
  ["_percent", "%"],
  ["_baud", "bit/s"],
];
const LOOP_QUANTITIES = {
  airspeed: "speed",
  ground_speed: "speed",
  speed: "speed",
  altitude: "height",
  vertical_rate: "climb",
};
const LOOP_ANGLES = ["bank", "flaps", "heading", "course", "roll", "pitch"];
const LABELS = {
  ttl_s: "Give up if not sent within",
  value: "Target",
  go_to: "Direct",
  next_index: "Next",
  qnh_hpa: "Sea-level pressure",
  qnh_inhg: "Sea-level pressure",
  altitude_min_m: "Lowest altitude",
  altitude_max_m: "Highest altitude",
  lost_comms_waypoint: "Lost-link waypoint",
  autoland_waypoint: "Landing starts at",
  comms_timeout_s: "Link time-out",
  pilot_timeout_s: "Pilot time-out",
  gps_timeout_s: "GPS time-out",
  flight_timeout_s: "Flight time-out",
  terminate_on_both_timeouts: "Link and GPS both timed out",
  terminate_on_gps_timeout: "GPS timed out",
  terminate_on_comms_timeout: "Link timed out",
  terminate_on_boundary: "Crossing the boundary aboard",
  terminate_on_high_altitude: "Flying too high",
  terminate_on_low_altitude: "Flying too low",
  termination_aborts: "Aborts",
  termination_deploys_parachute: "Deploys the parachute",
  termination_is_aerodynamic: "Deflects the surfaces",
  termination_drops_deadman: "Drops the deadman line",
  termination_kills_engine: "Kills the engine",
  update_from_gps: "Update from GPS",
  update_from_dgps: "Update from DGPS",
};

/**
 * How a field is named, and the unit in which it is typed and shown: `{label, symbol, size, siSymbol, datum}`.
 * Only altitudes and the loops' targets follow the choice of units. Radii, offsets and the like stay SI.
 */
export function fieldWording(name, loop) {
  const [suffix, fixedSymbol] = SUFFIXES.find(([ending]) => name.endsWith(ending)) ?? ["", ""];
  const label = LABELS[name] ?? capitalised(inWords(name.slice(0, name.length - suffix.length)));
  const quantity = name === "value" ? LOOP_QUANTITIES[loop] : /altitude.*_m$/.test(name) && "height";
  const datum = quantity === "height" ? "MSL" : "";
  if (quantity) return { label, datum, ...unitOf(quantity), siSymbol: unitOf(quantity, "metric").symbol };
  const symbol = name === "value" && LOOP_ANGLES.includes(loop) ? "°" : fixedSymbol;
  return { label, symbol, size: 1, siSymbol: symbol };
}

/** Without the noise of a 32-bit float or of a conversion. */
export const tidy = (number) => Number(number.toFixed(Math.abs(number) >= 200 ? 1 : 6));

/** For a line of its own: under its heading in a form, a failsafe's label says only half of it. */
export function fullLabel(name) {
  const { label } = fieldWording(name);
  if (name.startsWith("terminate_on")) return `Terminate the flight (${label})`;
  return name.startsWith("termination_") ? `Termination ${label.toLowerCase()}` : label;
}

export function describeCommand({ type, ...fields }) {
  if (type === "TRACK") return `Go to waypoint ${fields.waypoint}${fields.go_to ? ", direct" : ""}`;
  if (type === "AUTOPILOT_LOOP" && fields.loop) {
    const control = fields.control ?? "on";
    const hasTarget = control === "on" || (control === "auto" && fields.loop === "airspeed");
    const parts = [
      capitalised(inWords(fields.loop)),
      control !== "on" && control,
      hasTarget && valueText("value", fields.value, fields.loop, 1),
    ];
    return parts.filter(Boolean).join(" ");
  }
  const parts = Object.entries(fields)
    .filter(([name]) => name !== "ttl_s" && name !== "extra_hex")
    .map(([name, value]) => `${fullLabel(name).toLowerCase()} ${valueText(name, value)}`);
  return [type, parts.join(", ")].filter(Boolean).join(": ");
}

export function valueText(name, value, loop, decimals = null) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null || value === undefined) return "none";
  if (typeof value !== "number") return typeof value === "string" ? inWords(value) : JSON.stringify(value);
  const { symbol, size, datum } = fieldWording(name, loop);
  const number = decimals === null ? tidy(value / size) : Number((value / size).toFixed(decimals));
  return `${number}${symbol === "°" ? "" : " "}${symbol} ${datum ?? ""}`.trim();
}
