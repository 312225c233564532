// Lines of latitude and longitude, and the scale bar: enough to fly by without tiles.

import { metresAround, project } from "../common/geography.js";
import { preferences } from "../common/preferences.js";
import { fixed, FOOT_M, NAUTICAL_MILE_M, roundStep } from "../common/units.js";

const GRID_PIXELS = 220;
const BAR_PIXELS = 130;
const LABEL = { size: 10, halo: "map" };

export function drawGrid({ surface, scale, bounds }) {
  const step = roundStep((360 * GRID_PIXELS) / scale);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const name = (degrees, sides) => `${fixed(Math.abs(degrees), decimals)}° ${sides[Number(degrees < 0)]}`;
  const worldY = (latitude_deg) => project({ latitude_deg, longitude_deg: 0 })[1];

  for (const longitude of multiples(step, bounds.getWest(), bounds.getEast())) {
    const x = Math.round(((longitude - bounds.getWest()) / 360) * scale);
    surface.box(x, 0, 1, surface.height, "grid");
    surface.text(name(longitude - 360 * Math.round(longitude / 360), "EW"), x + 4, 8, LABEL);
  }
  for (const latitude of multiples(step, bounds.getSouth(), bounds.getNorth())) {
    const y = Math.round((worldY(latitude) - worldY(bounds.getNorth())) * scale);
    surface.box(0, y, surface.width, 1, "grid");
    if (y > 30 && y < surface.height - 30) surface.text(name(latitude, "NS"), 4, y - 7, LABEL);
  }
}

function* multiples(step, from, to) {
  for (let count = Math.ceil(from / step); count * step <= to; count++) yield count * step;
}

export function drawScale({ surface, scale, bounds }) {
  const metresPerPixel = metresAround(bounds.getCenter().lat) / scale;
  const most = BAR_PIXELS * metresPerPixel;
  const [small, large] =
    preferences.units === "aviation"
      ? [
          ["ft", FOOT_M],
          ["NM", NAUTICAL_MILE_M],
        ]
      : [
          ["m", 1],
          ["km", 1000],
        ];
  const [symbol, size] = most < large[1] ? small : large;
  const length = roundStep(most / size);
  const [left, y] = [10, surface.height - 9];
  const right = left + (length * size) / metresPerPixel;
  const bar = [
    [left, y - 5],
    [left, y],
    [right, y],
    [right, y - 5],
  ];
  surface.line(bar, "map", 5);
  surface.line(bar, "ink", 2);
  surface.text(`${length} ${symbol}`, (left + right) / 2, y - 9, {
    align: "center",
    colour: "ink",
    halo: "map",
    bold: true,
  });
}
