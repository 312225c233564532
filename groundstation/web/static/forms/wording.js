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
  ["_kg", "kg"],
  ["_mgauss", "mG"],
  ["_percent", "%"],
  ["_baud", "bit/s"],
];
const LOOP_QUANTITIES = { airspeed: "speed", altitude: "height", vertical_rate: "climb" };
const LOOP_ANGLES = ["bank", "flaps", "heading"];
const LABELS = { ttl_s: "Give up if not sent within", value: "Target", go_to: "Direct" };

/**
 * How a field is named, and the unit in which it is typed and shown: `{label, symbol, size, siSymbol}`.
 * Only altitudes and the loops' targets follow the choice of units. Radii, offsets and the like stay SI.
 */
export function fieldWording(name, loop) {
  const [suffix, fixedSymbol] = SUFFIXES.find(([ending]) => name.endsWith(ending)) ?? ["", ""];
  const label = LABELS[name] ?? capitalised(inWords(name.slice(0, name.length - suffix.length)));
  const quantity = name === "value" ? LOOP_QUANTITIES[loop] : /altitude.*_m$/.test(name) && "height";
  if (quantity) return { label, ...unitOf(quantity), siSymbol: unitOf(quantity, "metric").symbol };
  const symbol = name === "value" && LOOP_ANGLES.includes(loop) ? "°" : fixedSymbol;
  return { label, symbol, size: 1, siSymbol: symbol };
}

/** Without the noise of a 32-bit float or of a conversion. */
export const tidy = (number) => Number(number.toFixed(Math.abs(number) >= 200 ? 1 : 6));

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
    .map(([name, value]) => `${fieldWording(name).label.toLowerCase()} ${valueText(name, value)}`);
  return [type, parts.join(", ")].filter(Boolean).join(": ");
}

function valueText(name, value, loop, decimals = null) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (value === null || value === undefined) return "none";
  if (typeof value !== "number") return typeof value === "string" ? inWords(value) : JSON.stringify(value);
  const { symbol, size } = fieldWording(name, loop);
  const number = decimals === null ? tidy(value / size) : Number((value / size).toFixed(decimals));
  return `${number}${symbol === "°" ? "" : " "}${symbol}`.trim();
}
