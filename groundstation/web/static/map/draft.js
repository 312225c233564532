// What is not aboard yet. It is dashed, with square waypoints, where the plan aboard is solid and round.

import { hasPosition } from "../common/geography.js";
import { byIndex } from "../plan/routes.js";
import { drawLeg, drawOrbit, drawRoles, uncrowded } from "./plan.js";

const DASHES = [7, 4];

const square = (x, y, half, tall = half) => [
  [x - half, y - tall],
  [x + half, y - tall],
  [x + half, y + tall],
  [x - half, y + tall],
];

export function drawDraft(view, { plan, selected }) {
  const { surface } = view;
  const all = byIndex(plan.waypoints);
  for (const waypoint of plan.waypoints) {
    const next = all.get(waypoint.next_index) ?? waypoint;
    drawLeg(surface, view.at(waypoint), view.at(next), "draft", 2, DASHES);
    drawOrbit(view, waypoint, "draft", 2, DASHES);
  }
  for (const { waypoint, x, y, hasRoom } of uncrowded(view, plan.waypoints, selected)) {
    const [text, isSelected] = [String(waypoint.index), waypoint === selected];
    drawRoles(surface, waypoint, [x, y], waypoint.index === plan.lostLink, "draft");
    if (!hasRoom) {
      surface.shape(square(x, y, 2.5), "draft");
      continue;
    }
    surface.shape(
      square(x, y, Math.max(9, 4 * text.length + 1), 9),
      isSelected ? "draft" : "map",
      "draft",
      2,
    );
    surface.text(text, x, y + 0.5, { align: "center", bold: true, colour: isSelected ? "map" : "draft" });
  }
}

/** A route that is not even in the draft yet. */
export function drawProposal(view, places) {
  const points = places.map(view.at);
  points.slice(1).forEach((to, at) => drawLeg(view.surface, points[at], to, "draft", 1.5, [2, 4]));
  for (const [x, y] of points) view.surface.circle(x, y, 2.5, "draft", "draft");
}

export function drawHandle({ surface }, [x, y], label = "") {
  surface.shape(square(x, y, 6), "draft", "map", 2);
  surface.text(label, x, y + 17, { align: "center", size: 10, bold: true, colour: "draft", halo: "map" });
}

export function drawInsertMarks({ surface, at }, marks) {
  for (const [x, y] of marks.map(({ place }) => at(place))) {
    surface.circle(x, y, 6.5, "map", "draft");
    surface.line([[x - 3.5, y], [x + 3.5, y], null, [x, y - 3.5], [x, y + 3.5]], "draft", 1.5);
  }
}

export function drawReplaced({ surface, at }, waypoints) {
  for (const [x, y] of waypoints.map(at)) {
    surface.line([[x - 10, y - 10], [x + 10, y + 10], null, [x - 10, y + 10], [x + 10, y - 10]], "alarm", 2);
  }
}

/** A ring round the worst spot of each finding. */
export function drawFindings({ surface, at }, findings) {
  for (const finding of findings.filter(hasPosition)) {
    const [[x, y], isDanger] = [at(finding), finding.severity === "danger"];
    const colour = isDanger ? "alarm" : "warning";
    surface.circle(x, y, 17, null, colour, 2.5);
    surface.text(isDanger ? "◆" : "▲", x, y - 25, { align: "center", colour, halo: "map", size: 13 });
  }
}
