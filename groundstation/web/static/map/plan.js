// The selected aircraft's plan and active leg, and the station.

import { hasPosition, metresAround } from "../common/geography.js";

const WIDE_ORBIT = 5;

export function drawPlan(view, plan, { status, longStatus }) {
  const { surface } = view;
  const waypoints = new Map((plan?.waypoints ?? []).map((waypoint) => [waypoint.index, waypoint]));
  for (const waypoint of waypoints.values()) {
    const next = waypoints.get(waypoint.next_index);
    if (next) drawLeg(surface, view.at(waypoint), view.at(next), 1.25, []);
    const metres = waypoint.orbit_radius_m * (waypoint.wide_orbit ? WIDE_ORBIT : 1);
    const radius = (metres * view.scale) / metresAround(waypoint.latitude_deg);
    if (radius) surface.circle(...view.at(waypoint), radius, null, "plan", 1.25);
  }

  const leg = activeLeg(status.value, longStatus.value, waypoints);
  if (leg) drawLeg(surface, ...leg.map(view.at), status.isStale ? 2 : 3.5, status.isStale ? [4, 6] : []);
  const activeIndex = leg && status.value.waypoint_to;
  if (leg && !waypoints.has(activeIndex)) waypoints.set(activeIndex, leg[1]);

  for (const [index, waypoint] of waypoints) {
    const isActive = index === activeIndex && !status.isStale;
    const [x, y] = view.at(waypoint);
    surface.circle(x, y, 9, isActive ? "plan" : "map", "plan", 1.5);
    surface.text(String(index), x, y + 0.5, {
      align: "center",
      bold: true,
      colour: isActive ? "map" : "plan",
    });
    if (waypoint.landing_point) surface.text("LAND", x + 12, y, { bold: true, colour: "plan", halo: "map" });
  }
}

/** The aircraft's own word for the leg beats our copy of its plan, which may be old. */
function activeLeg(status, longStatus, waypoints) {
  if (!status || status.tracker_loop === "off") return null;
  const sameLeg = longStatus?.waypoint_to === status.waypoint_to ? longStatus : {};
  const reported = ["track_start_", "track_end_"].map((end) => ({
    latitude_deg: sameLeg[`${end}latitude_deg`],
    longitude_deg: sameLeg[`${end}longitude_deg`],
  }));
  const planned = [waypoints.get(status.waypoint_from), waypoints.get(status.waypoint_to)];
  return [reported, planned].find((ends) => ends.every(hasPosition)) ?? null;
}

function drawLeg(surface, from, to, width, dashes) {
  surface.line([from, to], "plan", width, dashes);
  const [across, down] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(across, down);
  if (length < 40) return;
  const [x, y, size] = [from[0] + across / 2, from[1] + down / 2, (3 + width) / length];
  const barb = (side) => [x - size * (1.5 * across + side * down), y - size * (1.5 * down - side * across)];
  surface.line([barb(1), [x, y], barb(-1)], "plan", Math.min(2, width));
}

export function drawStation({ surface, at }, base) {
  const [x, y] = at(base);
  surface.shape(
    [
      [x - 5, y - 5],
      [x + 5, y - 5],
      [x + 5, y + 5],
      [x - 5, y + 5],
    ],
    "map",
    "ink",
    2,
  );
  surface.box(x - 1.5, y - 1.5, 3, 3, "ink");
  surface.text("Station", x, y + 15, { align: "center", colour: "ink", halo: "map" });
}
