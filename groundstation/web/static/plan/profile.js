// The height profile of the draft, or of the plan aboard: altitude, ground and limits along the route.

import { Surface } from "../common/canvas.js";
import { byId, setProperty, setText } from "../common/dom.js";
import { preferences } from "../common/preferences.js";
import { fixed, NAUTICAL_MILE_M, roundStep, unitOf, withUnit } from "../common/units.js";
import { faultsIn, measuresText, shownCheck } from "./check.js";
import { currentDraft } from "./draft.js";

const MARGIN = { left: 44, right: 14, top: 22, bottom: 16 };
const LEAST_RANGE_M = 60;
const LOW_PIXELS = 110;
const LABEL_PIXELS = 20;

const surface = new Surface(byId("profile-chart"));

export function showProfile() {
  const { value: check, problem, isCurrent } = shownCheck();
  const { plan, selectedIndex } = currentDraft();
  const isDraft = plan.waypoints.length > 0;
  setText(byId("profile-title"), isDraft || !check ? "Profile" : "Profile aboard");
  setText(byId("profile-summary"), check ? measuresText(check) : problem);
  setProperty(byId("profile"), "ariaBusy", String(!isCurrent));
  if (!surface.begin() || !check?.profile.length) return;

  const { profile, floor_m, ceiling_m } = check;
  const heights = profile.flatMap((point) => [point.altitude_m, point.ground_m]).filter(Number.isFinite);
  const [lowest, highest] = [Math.min(...heights), Math.max(...heights)];
  const span = Math.max(LEAST_RANGE_M, highest - lowest);
  // A limit far from the plan would flatten it, and is only named.
  const isNear = (limit) => limit !== null && limit > lowest - span && limit < highest + span;
  const shown = [lowest, highest, ...[floor_m, ceiling_m].filter(isNear)];
  const [low, high] = [Math.min(...shown) - span / 8, Math.max(...shown) + span / 8];
  const [right, bottom] = [surface.width - MARGIN.right, surface.height - MARGIN.bottom];
  const length = Math.max(1, profile.at(-1).distance_m);
  const x = (distance) => MARGIN.left + (distance / length) * (right - MARGIN.left);
  const y = (height) => bottom - ((height - low) / (high - low)) * (bottom - MARGIN.top);

  drawAxes({ x, y, low, high, length, right, bottom });
  drawGround(profile, x, y, bottom);
  for (const [name, limit, edge] of [
    ["Ceiling", ceiling_m, 7],
    ["Floor", floor_m, bottom - 7],
  ]) {
    if (limit === null || (!isNear(limit) && surface.height < LOW_PIXELS)) continue;
    if (isNear(limit))
      surface.line(
        [
          [MARGIN.left, y(limit)],
          [right, y(limit)],
        ],
        "alarm",
        1,
        [6, 4],
      );
    const style = { align: "right", colour: isNear(limit) ? "alarm" : "muted", halo: "panel" };
    surface.text(`${name} ${withUnit("height", limit)}`, right, isNear(limit) ? y(limit) - 7 : edge, style);
  }

  const colour = isDraft ? "draft" : "plan";
  surface.line(
    profile.map((point) => [x(point.distance_m), y(point.altitude_m)]),
    colour,
    2,
    isDraft ? [7, 4] : [],
  );
  const inDanger = new Set(
    faultsIn(check)
      .filter(({ severity }) => severity === "danger")
      .flatMap(({ waypoints }) => waypoints),
  );
  let labelledAt = -Infinity;
  for (const { waypoint, distance_m, altitude_m } of profile.filter((point) => point.waypoint !== null)) {
    const [across, down, isSelected] = [x(distance_m), y(altitude_m), isDraft && waypoint === selectedIndex];
    const mark = inDanger.has(waypoint) ? "alarm" : colour;
    surface.circle(across, down, isSelected ? 5 : 2.5, mark, mark);
    if (across - labelledAt < LABEL_PIXELS && !isSelected) continue;
    surface.text(String(waypoint), across, down - 11, {
      align: "center",
      colour: mark,
      halo: "panel",
      bold: isSelected,
    });
    labelledAt = across;
  }
}

function drawAxes({ x, y, low, high, length, right, bottom }) {
  const { size, symbol } = unitOf("height");
  const step = roundStep((((high - low) / size) * 45) / (bottom - MARGIN.top));
  for (let mark = Math.ceil(low / size / step) * step; mark * size <= high; mark += step) {
    surface.box(MARGIN.left, y(mark * size), right - MARGIN.left, 1, "faint");
    surface.text(fixed(mark), MARGIN.left - 5, y(mark * size), { align: "right" });
  }
  surface.text(`${symbol} MSL`, 4, 7, { size: 10 });
  const [unit, metres] = preferences.units === "aviation" ? ["NM", NAUTICAL_MILE_M] : ["km", 1000];
  const stride = roundStep(((length / metres) * 140) / (right - MARGIN.left));
  for (let count = 0; count * stride * metres <= length; count++) {
    const text = `${Number((count * stride).toFixed(4))}${count ? "" : ` ${unit}`}`;
    surface.text(text, x(count * stride * metres), bottom + 9, { align: "center", size: 10 });
  }
}

/** Where the ground is not known, nothing is drawn. */
function drawGround(profile, x, y, bottom) {
  const stretches = [[]];
  for (const { distance_m, ground_m } of profile) {
    if (ground_m === null) stretches.push([]);
    else stretches.at(-1).push([x(distance_m), y(ground_m)]);
  }
  for (const points of stretches.filter((each) => each.length > 1)) {
    surface.shape([[points[0][0], bottom], ...points, [points.at(-1)[0], bottom]], "ground");
    surface.line(points, "earth", 1.5);
  }
}
