// The attitude indicator. Without fresh data it shows no horizon at all, as an aircraft's would.

import { Surface } from "../common/canvas.js";
import { ageText } from "../common/clock.js";
import { byId, setProperty } from "../common/dom.js";
import { radians } from "../common/geography.js";
import { fixed } from "../common/units.js";
import { store } from "../data/store.js";

const DEGREES_IN_VIEW = 64;
const BANK_MARKS = [-60, -45, -30, -20, -10, 0, 10, 20, 30, 45, 60];

const surface = new Surface(byId("attitude"));

export function drawAttitude() {
  const vehicle = store.selected;
  if (!vehicle || !surface.begin()) return;
  const [roll, pitch] = [vehicle.field("roll_deg"), vehicle.field("pitch_deg")];
  let label = `Roll ${fixed(roll.value)}°, pitch ${fixed(pitch.value)}°`;
  if (roll.value === null || pitch.value === null) drawFlag((label = "NO ATTITUDE"));
  else if (roll.isStale || pitch.isStale) drawFlag((label = "STALE"), ageText(Math.max(roll.age, pitch.age)));
  else drawHorizon(roll.value, pitch.value);
  setProperty(surface.canvas, "ariaLabel", label);
}

function drawFlag(text, age = "") {
  const { width, height } = surface;
  surface.box(0, 0, width, height, "sunken");
  surface.line([[0, 0], [width, height], null, [width, 0], [0, height]], age ? "alarm" : "line", 3);
  surface.box(width / 2 - 56, height / 2 - 13, 112, 26, "sunken");
  surface.text(`${text} ${age}`, width / 2, height / 2, {
    colour: age ? "alarm" : "muted",
    align: "center",
    size: 14,
    bold: true,
  });
}

function drawHorizon(roll, pitch) {
  const { pen, width, height } = surface;
  const scale = height / DEGREES_IN_VIEW;
  const radius = height / 2 - 12;
  const reach = 4 * height;
  pen.translate(width / 2, height / 2);

  pen.save();
  pen.rotate(-radians(roll));
  // However steep the pitch, a sliver of the other colour shows where the horizon lies.
  const horizon = Math.max(-radius, Math.min(radius, pitch * scale));
  surface.box(-reach, horizon - reach, 2 * reach, reach, "sky");
  surface.box(-reach, horizon, 2 * reach, reach, "earth");
  surface.line(
    [
      [-reach, horizon],
      [reach, horizon],
    ],
    "dial",
    1.5,
  );
  for (let mark = -90; mark <= 90; mark += 5) {
    const y = (pitch - mark) * scale;
    if (!mark || Math.abs(y) > radius - 10) continue;
    const half = mark % 10 ? 8 : 18;
    surface.line(
      [
        [-half, y],
        [half, y],
      ],
      "dial",
      1,
      mark < 0 ? [4, 2] : [],
    );
    if (mark % 10 === 0) surface.text(fixed(mark), half + 4, y, { colour: "dial", size: 10 });
  }
  surface.shape(
    [
      [0, 1 - radius],
      [-5, 9 - radius],
      [5, 9 - radius],
    ],
    "symbol",
  );
  pen.restore();

  const onDial = (mark, length) => [length * Math.sin(radians(mark)), -length * Math.cos(radians(mark))];
  const marks = BANK_MARKS.flatMap((mark) => [
    onDial(mark, radius),
    onDial(mark, radius + (mark % 30 ? 5 : 9)),
    null,
  ]);
  surface.line(marks, "dial", 1.5);
  const wings = [[-52, 0], [-22, 0], [-22, 6], null, [52, 0], [22, 0], [22, 6], null, [-2, 0], [2, 0]];
  surface.line(wings, "symbol-edge", 5);
  surface.line(wings, "symbol", 3);
  const corner = [width / 2 - 5, height / 2 - 9];
  surface.text(
    `${roll < -0.5 ? "L" : roll >= 0.5 ? "R" : ""} ${fixed(Math.abs(roll))}°`,
    -corner[0],
    corner[1],
    { colour: "dial" },
  );
  surface.text(`${pitch < -0.5 ? "↓" : pitch >= 0.5 ? "↑" : ""} ${fixed(Math.abs(pitch))}°`, ...corner, {
    colour: "dial",
    align: "right",
  });
}
