// Draws radio frames against time: bytes sent above the line, bytes received below, then who was polled.

import { Surface } from "../common/canvas.js";
import { byId } from "../common/dom.js";
import { store } from "../data/store.js";

/** The three that go up are stacked in this order from the line. */
export const SHARES = [
  { field: "pilot_bytes", label: "Pilot", colour: "pilot" },
  { field: "correction_bytes", label: "Corrections", colour: "corrections" },
  { field: "uplink_bytes", label: "Uplink", colour: "uplink" },
  { field: "downlink_bytes", label: "Downlink", colour: "downlink" },
];

const WINDOW_S = 4;
const LEFT = 50;
const LANE = 13;
const MAX_LANES = 5;
const AXIS = 15;
const STRIPE = 4;
const DIGIT = 5.5;
const SCALE_STEP = 100;

const surface = new Surface(byId("timeline"));
const pixelsPerSecond = () => (surface.width - LEFT - 2) / WINDOW_S;

export function frameAt(frames, end, x) {
  const at = end - WINDOW_S + (x - LEFT) / pixelsPerSecond();
  return x < LEFT ? null : frames.findLast((frame) => frame.at <= at);
}

export function drawTimeline(frames, end, addresses, notice, pointerX) {
  if (!surface.begin()) return;
  const lanes = chooseLanes(addresses);
  const [right, bottom] = [surface.width - 2, surface.height - AXIS];
  const lanesTop = bottom - lanes.length * LANE;
  const middle = Math.round(lanesTop / 2);
  // Each side has its own scale, or telemetry would dwarf the few bytes of the sticks.
  const fullUp = scaleFor(frames, (frame) => frame.pilot_bytes + frame.correction_bytes + frame.uplink_bytes);
  const fullDown = scaleFor(frames, (frame) => frame.downlink_bytes);
  const perByte = { up: (middle - 3) / fullUp, down: (middle - 3) / fullDown };

  for (let second = 0; second <= WINDOW_S; second += 1) {
    const x = right - second * pixelsPerSecond();
    surface.box(Math.round(x), 2, 1, bottom - 2, "faint");
    const align = second ? "center" : "right";
    surface.text(second ? `−${second} s` : notice === "HELD" ? "held" : "now", x, bottom + 8, {
      align,
      size: 10,
    });
  }
  const label = (text, y, options) =>
    surface.text(text, LEFT - 5, y, { align: "right", size: 10, ...options });
  label(`↑ ${fullUp} B`, 7);
  label(`↓ ${fullDown} B`, lanesTop - 9);
  label("0", middle);
  lanes.forEach((lane, index) => {
    const isSelected = String(lane) === store.selectedId;
    label(String(lane), lanesTop + (index + 0.5) * LANE, {
      bold: isSelected,
      colour: isSelected ? "ink" : "muted",
    });
    surface.box(LEFT, lanesTop + index * LANE, right - LEFT, 1, "faint");
  });

  const pointed = pointerX === null ? null : frameAt(frames, end, pointerX);
  surface.clip(LEFT, right);
  for (const frame of frames) {
    const x = right - (end - frame.at) * pixelsPerSecond();
    const width = Math.max(1, frame.duration_s * pixelsPerSecond() - 1);
    if (x + width < LEFT) continue;
    if (frame === pointed) surface.box(x - 1, 0, width + 2, bottom, "chosen");
    drawBytes(frame, x, width, middle, perByte);
    if (frame.kind !== "poll") continue;
    const lane = lanes.includes(frame.address) ? lanes.indexOf(frame.address) : lanes.indexOf("others");
    if (lane >= 0) drawPoll(frame, x, width, lanesTop + lane * LANE, lanes[lane] === "others");
  }
  surface.pen.restore();
  surface.box(LEFT, middle, right - LEFT, 1, "muted");
  if (notice)
    surface.text(notice, (LEFT + right) / 2, 12, {
      align: "center",
      size: 13,
      bold: true,
      colour: "ink",
      halo: "panel",
    });
}

/** With many aircraft, the selected one and the lost ones get the lanes. */
function chooseLanes(addresses) {
  if (addresses.length <= MAX_LANES) return addresses;
  const selected = addresses.filter((address) => String(address) === store.selectedId);
  const lost = addresses.filter((address) => store.vehicles.get(String(address))?.view.lost);
  return [...[...new Set([...selected, ...lost])].slice(0, MAX_LANES - 1), "others"];
}

function scaleFor(frames, bytesOf) {
  return SCALE_STEP * Math.ceil(Math.max(1, ...frames.map(bytesOf)) / SCALE_STEP);
}

function drawBytes(frame, x, width, middle, perByte) {
  let top = middle;
  for (const { field, colour } of SHARES) {
    if (!frame[field]) continue;
    if (field === "downlink_bytes")
      return surface.box(x, middle + 1, width, frame[field] * perByte.down, colour);
    const height = frame[field] * perByte.up;
    top -= height;
    surface.box(x, top, width, height, colour);
    if (field !== "correction_bytes") continue;
    for (let y = top + STRIPE / 2; y < top + height - 1; y += STRIPE) surface.box(x, y, width, 1, "panel");
  }
}

function drawPoll(frame, x, width, top, isLaneShared) {
  if (frame.answered) return surface.box(x, top + 4, width, LANE - 7, "muted");
  const [centre, y] = [x + width / 2, top + LANE / 2 + 0.5];
  surface.box(x, top + 1, width, LANE - 1, "alarm-wash");
  const name = String(frame.address);
  if (isLaneShared && width > name.length * DIGIT) {
    return surface.text(name, centre, y, { align: "center", size: 10, colour: "alarm" });
  }
  surface.line(
    [[centre - 3, y - 4], [centre + 3, y + 4], null, [centre + 3, y - 4], [centre - 3, y + 4]],
    "alarm",
    1.6,
  );
}
