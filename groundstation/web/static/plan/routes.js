// How waypoints hang together, and which of an aircraft's slots can take new ones.

import { withUnit } from "../common/units.js";

const ACTIONS = { landing_point: "touchdown", deploy_parachute: "parachute", deploy_drop: "drop" };
const WIDE_ORBIT = 5;

/** What may be typed for a field, as a JSON Schema. */
export const WAYPOINT_LIMITS = {
  latitude_deg: { minimum: -90, maximum: 90 },
  longitude_deg: { minimum: -180, maximum: 180 },
  altitude_m: { minimum: -1000, maximum: 32767 },
  orbit_radius_m: { minimum: 0, maximum: 2550, multipleOf: 10 },
  orbit_time_s: { minimum: 0, maximum: 2530, multipleOf: 10 },
  next_index: { type: "integer" },
};

export const byIndex = (waypoints) => new Map(waypoints.map((waypoint) => [waypoint.index, waypoint]));
export const datumOf = (waypoint) => (waypoint.altitude_above_ground ? "AGL" : "MSL");
export const altitudeText = (waypoint) => `${withUnit("height", waypoint.altitude_m)} ${datumOf(waypoint)}`;
export const orbitRadius = (waypoint) =>
  (waypoint.orbit_radius_m ?? 0) * (waypoint.wide_orbit ? WIDE_ORBIT : 1);
export const actionsAt = (waypoint) =>
  Object.keys(ACTIONS)
    .filter((flag) => waypoint[flag])
    .map((flag) => ACTIONS[flag]);

/** The indices flown from `start` on, until the route repeats or breaks off. */
export function routeFrom(waypoints, start) {
  const [all, route] = [byIndex(waypoints), new Set()];
  for (let index = start; all.has(index) && !route.has(index); index = all.get(index).next_index)
    route.add(index);
  return route;
}

/** "0 to 5, 9". */
export function rangesText(indices) {
  const runs = [];
  for (const index of [...indices].sort((one, other) => one - other)) {
    if (runs.at(-1)?.[1] === index - 1) runs.at(-1)[1] = index;
    else runs.push([index, index]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first} to ${last}`)).join(", ");
}

/** The slots of the routes from `starts`, and those themselves. */
export const slotsInUse = ({ waypoints, starts }) =>
  new Set(starts.flatMap((start) => [start, ...routeFrom(waypoints, start)]));

/**
 * Slots in the order to use them: the empty ones, then those whose waypoint nothing leads to any more.
 * `starts` are the waypoints that the aircraft flies to or may turn to. They are kept even while empty, because
 * a waypoint put there would become the lost-link or landing plan.
 */
export function freeSlots({ slotCount, waypoints, starts }) {
  const kept = slotsInUse({ waypoints, starts });
  const filled = byIndex(waypoints);
  const free = Array.from({ length: slotCount }, (_, index) => index).filter((index) => !kept.has(index));
  return free.sort((one, other) => filled.has(one) - filled.has(other));
}
