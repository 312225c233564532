// The plans aboard, the selected aircraft's active leg, and the station.

import { hasPosition, metresAround } from "../common/geography.js";
import { actionsAt, byIndex, orbitRadius } from "../plan/routes.js";

const MARK_PIXELS = 16;

/** `isBehindDraft` fades it, so that the draft stands out. */
export function drawPlan(view, plan, { status, longStatus, limits }, isBehindDraft) {
  const { surface } = view;
  const waypoints = byIndex(plan?.waypoints ?? []);
  surface.pen.globalAlpha = isBehindDraft ? 0.45 : 1;
  drawRoutes(view, waypoints, "plan");

  const leg = activeLeg(status.value, longStatus.value, waypoints);
  if (leg)
    drawLeg(surface, ...leg.map(view.at), "plan", status.isStale ? 2 : 3.5, status.isStale ? [4, 6] : []);
  const activeIndex = leg && status.value.waypoint_to;
  if (leg && !waypoints.has(activeIndex)) waypoints.set(activeIndex, { ...leg[1], index: activeIndex });

  for (const { waypoint, x, y, hasRoom } of uncrowded(
    view,
    [...waypoints.values()],
    waypoints.get(activeIndex),
  )) {
    const isActive = waypoint.index === activeIndex && !status.isStale;
    surface.circle(x, y, hasRoom ? 9 : 2, isActive ? "plan" : "map", "plan", 1.5);
    if (!isBehindDraft)
      drawRoles(surface, waypoint, [x, y], waypoint.index === limits?.lost_comms_waypoint, "plan");
    if (!hasRoom) continue;
    const size = waypoint.index > 99 ? 8 : 11;
    surface.text(String(waypoint.index), x, y + 0.5, {
      align: "center",
      bold: true,
      size,
      colour: isActive ? "map" : "plan",
    });
  }
  surface.pen.globalAlpha = 1;
}

/** Above and below the waypoint, since the lost-link orbit is often over the touchdown point. */
export function drawRoles(surface, waypoint, [x, y], isLostLink, colour) {
  const style = { bold: true, colour, halo: "map", size: 10, align: "center" };
  if (isLostLink) surface.text("LOST LINK", x, y - 17, style);
  surface.text(actionsAt(waypoint).join(", ").toUpperCase(), x, y + 18, style);
}

export function drawOtherPlans(view, plans, selectedId) {
  for (const [id, { waypoints }] of plans) {
    if (id === selectedId || !waypoints.length) continue;
    drawRoutes(view, byIndex(waypoints), "trail");
    const [x, y] = view.at(waypoints[0]);
    view.surface.text(`Plan of ${id}`, x + 5, y - 8, { halo: "map", size: 10 });
  }
}

function drawRoutes(view, waypoints, colour) {
  for (const waypoint of waypoints.values()) {
    const next = waypoints.get(waypoint.next_index);
    if (next) drawLeg(view.surface, view.at(waypoint), view.at(next), colour, 1.25, []);
    drawOrbit(view, waypoint, colour, 1.25, []);
  }
}

export function drawOrbit(view, waypoint, colour, width, dashes) {
  const radius = (orbitRadius(waypoint) * view.scale) / metresAround(waypoint.latitude_deg);
  if (!radius) return;
  const [x, y] = view.at(waypoint);
  view.surface.circle(x, y, radius, null, colour, width, dashes);
  if (radius > MARK_PIXELS)
    drawArrow(view.surface, [x, y + radius], [waypoint.orbit_right ? -1 : 1, 0], colour, width);
}

/** The waypoints in view, `first` on top. One that would cover another's number has no room for its own. */
export function uncrowded({ at, surface }, waypoints, first) {
  const numbered = [];
  return [...new Set([first ?? [], waypoints].flat())]
    .flatMap((waypoint) => {
      const [x, y] = at(waypoint);
      if (
        x < -MARK_PIXELS ||
        y < -MARK_PIXELS ||
        x > surface.width + MARK_PIXELS ||
        y > surface.height + MARK_PIXELS
      )
        return [];
      const hasRoom = !numbered.some(
        ([left, top]) => Math.abs(left - x) < MARK_PIXELS && Math.abs(top - y) < MARK_PIXELS,
      );
      if (hasRoom) numbered.push([x, y]);
      return [{ waypoint, x, y, hasRoom }];
    })
    .reverse();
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

export function drawLeg(surface, from, to, colour, width, dashes) {
  surface.line([from, to], colour, width, dashes);
  const [across, down] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(across, down);
  // Past the middle, which the editor keeps for its insert mark.
  const tip = [from[0] + 0.68 * across, from[1] + 0.68 * down];
  if (length >= 40) drawArrow(surface, tip, [across / length, down / length], colour, width);
}

function drawArrow(surface, [x, y], [across, down], colour, width) {
  const size = 3 + width;
  const barb = (side) => [x - size * (1.5 * across + side * down), y - size * (1.5 * down - side * across)];
  surface.line([barb(1), [x, y], barb(-1)], colour, Math.min(2, width));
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
  surface.text("Station", x + 12, y, { colour: "ink", halo: "map" });
}
