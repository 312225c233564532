// Strip charts of height and speed. A silence is drawn as a gap.

import { Surface } from "../common/canvas.js";
import { now } from "../common/clock.js";
import { byId } from "../common/dom.js";
import { datumText, fixed, roundStep, unitOf } from "../common/units.js";
import { store } from "../data/store.js";
import { SPEEDS, STALE_S } from "../data/vehicle.js";

const SPAN_S = 120;
const MARK_S = 30;
const MARGIN = { left: 8, right: 38, top: 19, bottom: 7 };
// So that noise on a steady value is not blown up to fill the chart.
const LEAST_RANGE = { height: 20, speed: 4 };

const heightChart = new Surface(byId("height-chart"));
const speedChart = new Surface(byId("speed-chart"));

export function drawCharts() {
  const vehicle = store.selected;
  if (!vehicle) return;
  const { history, speedField } = vehicle;
  draw(heightChart, `Height ${datumText(vehicle.height.datum)}`, "height", history.height_m);
  draw(speedChart, SPEEDS[speedField][1], "speed", history[speedField]);
}

function draw(surface, name, quantity, series) {
  if (!surface.begin()) return;
  const { symbol, size } = unitOf(quantity);
  const [right, bottom] = [surface.width - MARGIN.right, surface.height - MARGIN.bottom];
  const start = now() - SPAN_S;
  const x = (at) => MARGIN.left + ((at - start) / SPAN_S) * (right - MARGIN.left);
  surface.text(`${name}, ${symbol}`, MARGIN.left, 9);
  if (surface.width > 250) surface.text("last 2 min", right, 9, { align: "right" });
  for (let mark = 0; mark <= SPAN_S; mark += MARK_S) {
    surface.line(
      [
        [x(start + mark), MARGIN.top],
        [x(start + mark), bottom],
      ],
      "faint",
    );
  }

  const samples = series.samples.filter(({ at }) => at >= start);
  const values = samples.filter(({ value }) => value !== null).map(({ value }) => value / size);
  if (!values.length) return;
  const [low, high] = axis(Math.min(...values), Math.max(...values), LEAST_RANGE[quantity] / size);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
  for (const mark of bottom - MARGIN.top > 36 ? [low, (low + high) / 2, high] : [low, high]) {
    surface.line(
      [
        [MARGIN.left, y(mark)],
        [right, y(mark)],
      ],
      "faint",
    );
    surface.text(fixed(mark, mark % 1 ? 1 : 0), right + 4, y(mark));
  }
  const points = samples.flatMap(({ at, value }, index) => {
    const point = value === null ? null : [x(at), y(value / size)];
    const follows = index && at - samples[index - 1].at <= STALE_S;
    // Alone, a point would draw nothing.
    return follows || !point ? [point] : [null, [point[0] - 3, point[1]], point];
  });
  surface.line(points, "accent", 2);
}

function axis(lowest, highest, leastRange) {
  const padding = Math.max(0, leastRange - (highest - lowest)) / 2;
  const step = Math.max(1, roundStep((highest - lowest + 2 * padding) / 2));
  return [Math.floor((lowest - padding) / step) * step, Math.ceil((highest + padding) / step) * step];
}
