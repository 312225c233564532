// The API speaks SI. Values are converted only where they are shown or typed.

import { preferences } from "./preferences.js";

export const FOOT_M = 0.3048;
export const NAUTICAL_MILE_M = 1852;
export const MISSING = "—";

const unit = (symbol, size, decimals) => ({ symbol, size, decimals });
const SYSTEMS = {
  metric: { height: unit("m", 1, 0), speed: unit("m/s", 1, 1), climb: unit("m/s", 1, 1) },
  aviation: {
    height: unit("ft", FOOT_M, 0),
    speed: unit("kt", NAUTICAL_MILE_M / 3600, 0),
    climb: unit("ft/min", FOOT_M / 60, 0),
  },
};
const DATUMS = new Map([
  ["wgs84", "WGS84"],
  ["msl", "MSL"],
  ["home", "HOME"],
]);

/** `size` is one of the unit, in SI. */
export const unitOf = (quantity, system = preferences.units) => SYSTEMS[system][quantity];
export const datumText = (datum) => DATUMS.get(datum) ?? "datum?";

export function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return MISSING;
  const text = value.toFixed(decimals);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

export function amount(quantity, si) {
  const { size, decimals } = unitOf(quantity);
  return Number.isFinite(si) ? fixed(si / size, decimals) : MISSING;
}

export function withUnit(quantity, si) {
  return Number.isFinite(si) ? `${amount(quantity, si)} ${unitOf(quantity).symbol}` : MISSING;
}

export function bearing(degrees) {
  if (!Number.isFinite(degrees)) return MISSING;
  return `${String(((Math.round(degrees) % 360) + 360) % 360).padStart(3, "0")}°`;
}

export function distanceText(metres) {
  if (!Number.isFinite(metres)) return MISSING;
  if (preferences.units === "aviation") return `${fixed(metres / NAUTICAL_MILE_M, 2)} NM`;
  return metres < 1000 ? `${fixed(metres)} m` : `${fixed(metres / 1000, 2)} km`;
}

/** The largest of 1, 2, 5, 10, 20… that is at most `limit`. */
export function roundStep(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * ([5, 2].find((step) => step * decade <= limit) ?? 1);
}
