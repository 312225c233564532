// Vehicles on the map. One whose position is stale or only estimated is hollow, and its label says which.

import { ageText, now } from "../common/clock.js";
import { plain } from "../common/dom.js";
import { radians } from "../common/geography.js";
import { STALE_S } from "../data/vehicle.js";

const ARROW = [
  [0, -11],
  [8, 9],
  [0, 4],
  [-8, 9],
];
const OTHERS_TRAIL_S = 20;
const TRAIL_GAP_S = 5 * STALE_S;
const LABEL_LETTERS = 16;
const LETTER_PIXELS = 7;
const LINE_PIXELS = 13;
const SYMBOL_PIXELS = 8;

export function drawTrails(view, vehicles, selected) {
  const others = vehicles.filter((vehicle) => vehicle.lastFix && vehicle !== selected);
  const points = others.flatMap((vehicle) => trail(view, vehicle, OTHERS_TRAIL_S));
  view.surface.line(points, "trail", 1.25);
  if (selected) view.surface.line(selected.track.points.map(view.fromWorld), "accent", 1);
  if (selected?.lastFix) view.surface.line(trail(view, selected, Infinity), "accent", 1.75);
}

export function drawVehicles(view, vehicles, selected) {
  const { surface } = view;
  const placed = vehicles
    .filter((vehicle) => vehicle.lastFix)
    .map((vehicle) => {
      const [x, y] = view.at(vehicle.lastFix);
      const fix = vehicle.reading(null, now() - vehicle.lastFix.at);
      const colour = vehicle.view.lost ? "alarm" : vehicle === selected ? "accent" : "ink";
      const isStale = fix.isStale || vehicle.view.latitude_deg === null;
      const isEstimated = vehicle.view.gps_fix === "propagating";
      return {
        vehicle,
        x,
        y,
        colour,
        isStale,
        isEstimated,
        age: fix.age,
        rank: 2 * (vehicle === selected) + Boolean(vehicle.view.lost),
      };
    });
  const inView = placed.filter(
    ({ x, y }) => x > -20 && y > -20 && x < surface.width + 20 && y < surface.height + 20,
  );
  inView.sort((one, other) => one.rank - other.rank);
  for (const each of inView) drawSymbol(surface, each, each.vehicle === selected);
  drawLabels(surface, inView.reverse());
}

function trail(view, { trail: { samples }, lastFix }, seconds) {
  const points = [null, view.at(lastFix)];
  let later = lastFix.at;
  for (let index = samples.length - 1; index >= 0 && lastFix.at - samples[index].at < seconds; index--) {
    const { at, value } = samples[index];
    // Where it flew during a long silence is not known.
    if (later - at > TRAIL_GAP_S) points.push(null);
    points.push(view.fromWorld(value));
    later = at;
  }
  return points;
}

function drawSymbol(surface, { vehicle, x, y, colour, isStale, isEstimated }, isSelected) {
  const [fill, outline] = isStale || isEstimated ? ["map", colour] : [colour, "map"];
  const known = [vehicle.field("yaw_deg"), vehicle.field("course_deg")].filter(({ value }) => value !== null);
  const heading = known.find((reading) => isStale || !reading.isStale)?.value;
  if (isSelected) surface.circle(x, y, 16, null, colour, 1.5, isStale ? [3, 3] : []);
  if (heading === undefined) return surface.circle(x, y, 6, fill, outline, 1.5);
  const [sin, cos] = [Math.sin(radians(heading)), Math.cos(radians(heading))];
  surface.shape(
    ARROW.map(([right, back]) => [x + right * cos - back * sin, y + right * sin + back * cos]),
    fill,
    outline,
    1.5,
  );
}

/** A label goes on whichever side is clear. With neither, only a selected or lost vehicle keeps its own. */
function drawLabels(surface, placed) {
  const taken = placed.map(({ x, y }) => ({ y, left: x - SYMBOL_PIXELS, right: x + SYMBOL_PIXELS }));
  const isClear = ({ y, left, right }) =>
    left > 0 &&
    right < surface.width &&
    !taken.some((other) => Math.abs(other.y - y) < LINE_PIXELS && left < other.right && other.left < right);
  for (const { vehicle, x, y, colour, isStale, isEstimated, age, rank } of placed) {
    const name = plain(vehicle.id.slice(0, LABEL_LETTERS));
    const text = [
      name,
      vehicle.view.lost && "LOST",
      isEstimated && "estimated",
      isStale && `${ageText(age)} ago`,
    ]
      .filter(Boolean)
      .join(" ");
    const [width, gap] = [text.length * LETTER_PIXELS, rank > 1 ? 20 : 13];
    const sides = [
      { y, left: x + gap, right: x + gap + width, align: "left" },
      { y, left: x - gap - width, right: x - gap, align: "right" },
    ];
    const side = sides.find(isClear) ?? (rank > 0 && sides[Number(x > surface.width / 2)]);
    if (!side) continue;
    taken.push(side);
    surface.text(text, side[side.align], y, {
      colour,
      halo: "map",
      size: 12,
      bold: rank > 0,
      align: side.align,
    });
  }
}
