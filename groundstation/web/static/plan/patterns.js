// Survey grids and landing patterns. Both give waypoints in flying order, without indices.

import { moved, radians, rangeAndBearing } from "../common/geography.js";
import { Mistake } from "../forms/fields.js";

const MOST_LINES = 500;
// The go-around point lies this share of the approach's length beyond the touchdown point.
const GO_AROUND_SHARE = 0.6;

/**
 * Parallel lines over `corners`, flown back and forth. Each runs on by `turn_room_m` at both ends, so that the
 * aircraft is level again before it is over the area. A line crosses a notch in the area without a break.
 */
export function surveyGrid(corners, { spacing_m, direction_deg, turn_room_m, altitude_m }) {
  const [origin] = corners;
  const outline = corners.map((corner) => {
    const [range, bearing] = rangeAndBearing(origin, corner);
    const angle = radians(bearing - direction_deg);
    return { along: range * Math.cos(angle), across: range * Math.sin(angle) };
  });
  const offsets = outline.map(({ across }) => across);
  const [left, right] = [Math.min(...offsets), Math.max(...offsets)];
  // Without the allowance, rounding would give an area of exactly ten spacings an eleventh line.
  const count = Math.ceil((right - left) / spacing_m - 1e-3);
  if (count < 1) throw new Mistake("The area has no width in that direction.");
  if (count > MOST_LINES) throw new Mistake(`That makes ${count} lines. Widen the spacing.`);

  return Array.from({ length: count }, (_, line) => {
    const across = (left + right) / 2 + (line - (count - 1) / 2) * spacing_m;
    // The strip that the line covers, which in a slanted area is longer than the line's own crossing.
    const reach = stripReach(outline, across - spacing_m / 2, across + spacing_m / 2);
    const ends = [Math.min(...reach) - turn_room_m, Math.max(...reach) + turn_room_m];
    return (line % 2 ? ends.reverse() : ends).map((along) => {
      const bearing = direction_deg + (Math.atan2(across, along) * 180) / Math.PI;
      return { ...moved(origin, bearing, Math.hypot(along, across)), altitude_m };
    });
  }).flat();
}

/** How far along lie the outline's corners within a strip, and its crossings of the strip's edges. */
function stripReach(outline, left, right) {
  return outline.flatMap((from, index) => {
    const to = outline[(index + 1) % outline.length];
    const crossings = [left, right]
      .filter((edge) => from.across < edge !== to.across < edge)
      .map(
        (edge) => from.along + ((to.along - from.along) * (edge - from.across)) / (to.across - from.across),
      );
    return from.across >= left && from.across <= right ? [from.along, ...crossings] : crossings;
  });
}

/** Lines along the longest side need the fewest turns, as a rule. */
export function longestSide(corners) {
  const sides = corners.map((corner, index) =>
    rangeAndBearing(corner, corners[(index + 1) % corners.length]),
  );
  return (Math.round(sides.sort(([one], [other]) => other - one)[0][1]) + 360) % 360;
}

/** Go-around, crosswind, downwind, base, final and touchdown: the Piccolo's own six-point circuit. */
export function landingPattern(touchdown, settings) {
  const { heading_deg, field_altitude_m, approach_m, glide_slope_deg, width_m, turns } = settings;
  const altitude_m = field_altitude_m + approach_m * Math.tan(radians(glide_slope_deg));
  const aside = (place) => moved(place, heading_deg + (turns === "right" ? 90 : -90), width_m);
  const goAround = moved(touchdown, heading_deg, GO_AROUND_SHARE * approach_m);
  const final = moved(touchdown, heading_deg + 180, approach_m);
  const corners = [goAround, aside(goAround), aside(touchdown), aside(final), final];
  return [
    ...corners.map((place) => ({ ...place, altitude_m, pre_turn: true })),
    { ...touchdown, altitude_m: field_altitude_m, landing_point: true, slope: true },
  ];
}
