// What the station finds in a plan. Asking sends nothing to the aircraft.

import { durationText } from "../common/clock.js";
import { distanceText, withUnit } from "../common/units.js";
import { request, vehiclePath } from "../data/api.js";
import { Latest } from "../data/latest.js";
import { store } from "../data/store.js";
import { currentDraft } from "./draft.js";
import { limitsToSet, missionOf } from "./edits.js";

// The findings depend on where the aircraft is, and on what it holds.
const RENEW_S = 10;
// The station waits up to 10 s for the terrain.
const PATIENCE_S = 15;

const latest = new Latest(RENEW_S);

/** The mission comes first, because the station measures a plan from its first waypoint. */
export const planBody = (plan) => ({ waypoints: [...new Set([...missionOf(plan), ...plan.waypoints])] });

export function checkPlan(vehicleId, plan) {
  const query = new URLSearchParams(limitsToSet(plan, store.vehicles.get(vehicleId)?.limits));
  return request("POST", vehicleId ? vehiclePath(vehicleId, `plan/check?${query}`) : "plans/check", {
    patienceS: PATIENCE_S,
    body: planBody(plan),
  });
}

/** `{value, problem, isCurrent}` for the draft, or for the plan aboard while the draft is empty. */
export function shownCheck() {
  const { vehicleId, plan } = currentDraft();
  const isDraft = plan.waypoints.length > 0;
  if (!isDraft && !store.plan?.waypoints.length) return { value: null, problem: "", isCurrent: true };
  if (store.obstacle) return { value: null, problem: `Not checked. ${store.obstacle}`, isCurrent: true };
  return isDraft
    ? latest.get(`draft ${vehicleId}`, plan, () => checkPlan(vehicleId, plan))
    : latest.get(`aboard ${vehicleId}`, store.plan, () =>
        request("GET", vehiclePath(vehicleId, "plan/check")),
      );
}

/** That a landing point is one must be confirmed on upload, but is no news to whoever has just drawn it. */
export const faultsIn = (check) => (check?.findings ?? []).filter(({ kind }) => kind !== "landing");

export function measuresText({ length_m, duration_s, speed_mps, least_clearance_m, ground_source }) {
  const ground = ground_source === "terrain" ? "the terrain" : "the field";
  const clearance =
    least_clearance_m === null
      ? "clearance not known"
      : `least clearance ${withUnit("height", least_clearance_m)} over ${ground}`;
  return `${distanceText(length_m)} · ${durationText(duration_s)} at ${withUnit("speed", speed_mps)} · ${clearance}`;
}
