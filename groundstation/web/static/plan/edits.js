// Changes to a draft's plan. Each keeps every `next_index` pointing at a waypoint of the plan.

import { midway } from "../common/geography.js";
import { store } from "../data/store.js";
import { Mistake } from "../forms/fields.js";
import { byIndex, datumOf, freeSlots, routeFrom } from "./routes.js";

export const DEFAULT_ORBIT_M = 150;

export const touchdownOf = ({ waypoints }) => waypoints.find((waypoint) => waypoint.landing_point);

/** The indices of the landing pattern: the circuit through the touchdown point. */
export const landingOf = (plan) => routeFrom(plan.waypoints, touchdownOf(plan)?.index);

/** The waypoints that belong neither to the landing pattern nor to a lost-link route of its own. */
export function missionOf(plan) {
  const [landing, lost] = [landingOf(plan), routeFrom(plan.waypoints, plan.lostLink)];
  if (lost.size > 1 && lost.has(plan.waypoints[0].index)) lost.clear();
  return plan.waypoints.filter(({ index }) => !landing.has(index) && !lost.has(index));
}

function takeSlots(count, taken) {
  const free = freeSlots(store.aboard).filter((index) => !taken.has(index));
  if (free.length < count) {
    throw new Mistake(`That needs ${count} of the aircraft's waypoint slots, and ${free.length} are free.`);
  }
  return free.slice(0, count);
}

/** Gives `places` slots and joins them in order. The last leads to `next`, or else back to the first. */
function joined(plan, places, next) {
  const slots = takeSlots(places.length, byIndex(plan.waypoints));
  return places.map((place, at) => ({
    ...place,
    index: slots[at],
    next_index: slots[at + 1] ?? next ?? slots[0],
  }));
}

/** This and the others that add waypoints return the index of the last that they added. */
function insertAfter(plan, index, places) {
  const position = plan.waypoints.findIndex((waypoint) => waypoint.index === index);
  const added = joined(plan, places, plan.waypoints[position].next_index);
  plan.waypoints[position].next_index = added[0].index;
  plan.waypoints.splice(position + 1, 0, ...added);
  return added.at(-1).index;
}

export function splitLeg(plan, index) {
  const all = byIndex(plan.waypoints);
  const [from, to] = [all.get(index), all.get(all.get(index).next_index)];
  const { slope, altitude_above_ground } = to;
  // Out of a touchdown point, half the height would be a go-around at half the height.
  const hasMean = !from.landing_point && datumOf(from) === datumOf(to);
  const altitude_m = hasMean ? (from.altitude_m + to.altitude_m) / 2 : to.altitude_m;
  return insertAfter(plan, index, [
    { ...midway(from, to), altitude_m, altitude_above_ground, slope, pre_turn: from.pre_turn },
  ]);
}

export function extendMission(plan, places) {
  const last = missionOf(plan).at(-1);
  if (last) return insertAfter(plan, last.index, places);
  plan.waypoints.unshift(...joined(plan, places));
  return plan.waypoints[places.length - 1].index;
}

export function remove(plan, index) {
  const { next_index } = byIndex(plan.waypoints).get(index);
  plan.waypoints = plan.waypoints.filter((waypoint) => waypoint.index !== index);
  for (const waypoint of plan.waypoints) {
    if (waypoint.next_index === index)
      waypoint.next_index = next_index === index ? waypoint.index : next_index;
  }
  if (plan.lostLink === index) plan.lostLink = null;
}

export function update(plan, index, fields) {
  const all = byIndex(plan.waypoints);
  if ("next_index" in fields && !all.has(fields.next_index)) {
    throw new Mistake(`The draft has no waypoint ${fields.next_index}.`);
  }
  Object.assign(all.get(index), fields);
}

/** Replaces the draft's landing pattern. Whatever led into the old one leads into the new. */
export function setLanding(plan, places) {
  const old = landingOf(plan);
  plan.waypoints = plan.waypoints.filter(({ index }) => !old.has(index));
  const added = joined(plan, places);
  for (const waypoint of plan.waypoints)
    if (old.has(waypoint.next_index)) waypoint.next_index = added[0].index;
  if (old.has(plan.lostLink)) plan.lostLink = added[0].index;
  plan.waypoints.push(...added);
  return added.at(-1).index;
}

/** Moves the draft's lost-link orbit, or adds one. */
export function setLostLink(plan, orbit) {
  const present = byIndex(plan.waypoints).get(plan.lostLink);
  if (present && present.next_index === present.index)
    Object.assign(present, orbit, { altitude_above_ground: false, wide_orbit: false });
  else plan.lostLink = plan.waypoints[plan.waypoints.push(...joined(plan, [orbit])) - 1].index;
  return plan.lostLink;
}

/** What follows the mission's last waypoint: "repeat", "orbit", "land", or "other". */
export function endingOf(plan) {
  const mission = missionOf(plan);
  const last = mission.at(-1);
  if (last.orbit_radius_m && last.next_index === last.index) return "orbit";
  if (last.next_index === mission[0].index) return "repeat";
  return landingOf(plan).has(last.next_index) ? "land" : "other";
}

export function setEnding(plan, ending) {
  const mission = missionOf(plan);
  const last = mission.at(-1);
  if (ending === "land" && !touchdownOf(plan)) throw new Mistake("Add a landing pattern to the draft first.");
  if (endingOf(plan) === "orbit") last.orbit_radius_m = 0;
  if (ending === "orbit")
    Object.assign(last, { orbit_radius_m: last.orbit_radius_m || DEFAULT_ORBIT_M, orbit_time_s: 0 });
  last.next_index = { repeat: mission[0].index, orbit: last.index, land: touchdownOf(plan)?.next_index }[
    ending
  ];
}

export function moveToFreeSlots(plan) {
  const slots = takeSlots(plan.waypoints.length, new Set());
  const moves = new Map(plan.waypoints.map(({ index }, at) => [index, slots[at]]));
  for (const waypoint of plan.waypoints) {
    [waypoint.index, waypoint.next_index] = [moves.get(waypoint.index), moves.get(waypoint.next_index)];
  }
  plan.lostLink = moves.get(plan.lostLink) ?? null;
}

/** An aircraft lands by, and turns to, whichever waypoints its mission limits name. */
export function limitsToSet(plan, present) {
  const limits = {};
  const landings = plan.waypoints.filter((waypoint) => waypoint.landing_point);
  const named = routeFrom(plan.waypoints, present?.autoland_waypoint);
  const isNamed = landings.some(({ index }) => named.has(index));
  // A copy of the plan aboard may hold several patterns, of which the limits already name one.
  if (landings.length && !isNamed) limits.autoland_waypoint = touchdownOf(plan).next_index;
  if (plan.lostLink !== null && plan.lostLink !== present?.lost_comms_waypoint)
    limits.lost_comms_waypoint = plan.lostLink;
  return limits;
}
