// Other air traffic, each with its height above or below the selected aircraft, and whether any can be heard.

import { ageText, now } from "../common/clock.js";
import { byId, option, plain, setProperty, setText } from "../common/dom.js";
import { moved } from "../common/geography.js";
import { withUnit } from "../common/units.js";
import { request } from "../data/api.js";
import { Latest } from "../data/latest.js";
import { store } from "../data/store.js";

const RENEW_S = 1;
const STALE_S = 10;
// Each target's line ends where it will be after this time.
const AHEAD_S = 30;
const MOST_LABELS = 40;
const CLIMBING_MPS = 1;
const DIAMOND = [
  [0, -7],
  [7, 0],
  [0, 7],
  [-7, 0],
];
const FILTERS = [
  { range_m: 5000, height_m: 500 },
  { range_m: 20_000, height_m: 1500 },
  { range_m: 100_000, height_m: 5000 },
  {},
];
const FAULTS = {
  off: "no receiver",
  waiting: "nothing heard from the receiver yet",
  down: "RECEIVER DOWN",
  silent: "RECEIVER SILENT",
  unreadable: "RECEIVER UNREADABLE",
};

const latest = new Latest(RENEW_S);
const [panel, note, filter] = ["traffic", "traffic-state", "traffic-filter"].map(byId);
let heard = null;

filter.append(...FILTERS.map((_, index) => option(index)));
filter.value = 1;

const fetchTargets = async (query) => ({ targets: await request("GET", `traffic?${query}`), at: now() });

export function showTraffic() {
  const receiver = store.station?.services.traffic;
  const around = store.selected ? { vehicle: store.selectedId, ...FILTERS[filter.value] } : {};
  const query = String(new URLSearchParams(around));
  heard = receiver && store.isInContact && latest.get(store.selectedId, query, () => fetchTargets(query)).value;
  setProperty(panel, "hidden", !receiver);
  if (!receiver) return;
  setProperty(filter, "disabled", !store.selected);
  FILTERS.forEach((each, index) => setText(filter.options[index], filterText(each)));
  const fault = heard ? FAULTS[receiver.state] : "not known";
  setText(note, `Traffic: ${fault ?? countText(heard.targets.length, receiver.targets)}`);
  setProperty(note, "className", fault ? "chip warning" : "chip");
  setProperty(note, "title", receiver.problem ?? "An aid only: not every aircraft has a transponder");
}

const filterText = ({ range_m, height_m }) =>
  range_m ? `${range_m / 1000} km, ±${withUnit("height", height_m)}` : "All";

const countText = (shown, all) => (shown || all ? `${shown} of ${Math.max(shown, all)} shown` : "none heard");

export function drawTraffic({ surface, at }) {
  if (!heard) return;
  const sinceS = store.isReplay ? 0 : now() - heard.at;
  const inView = heard.targets
    .map((target) => ({ target, point: at(target) }))
    .filter(({ point: [x, y] }) => x > -50 && y > -50 && x < surface.width + 50 && y < surface.height + 50);
  for (const { target, point } of inView) {
    const [x, y] = point;
    const [isConflict, age] = [target.conflicts_with.length > 0, target.age_s + sinceS];
    const colour = isConflict ? "alarm" : target.on_ground ? "trail" : "warning";
    if (target.course_deg !== null && target.ground_speed_mps) {
      const ahead = moved(target, target.course_deg, AHEAD_S * target.ground_speed_mps);
      surface.line([point, at(ahead)], colour, 1.25);
    }
    const corners = DIAMOND.map(([right, down]) => [x + right, y + down]);
    surface.shape(corners, age > STALE_S ? "map" : colour, colour, 1.5);
    if (isConflict) surface.circle(x, y, 13, null, colour, 2);
    if (!isConflict && inView.length > MOST_LABELS) continue;
    surface.text(label(target, age), x + 16, y, { colour, halo: "map", bold: isConflict });
  }
}

function label(target, age) {
  const { relative_height_m: above, relative_height_doubt_m: doubt, climb_rate_mps: climb } = target;
  const height = Number.isFinite(above)
    ? `${doubt ? "about " : ""}${above < 0 ? "−" : "+"}${withUnit("height", Math.abs(above))}`
    : "height?";
  return [
    target.conflicts_with.length > 0 && "CONFLICT",
    plain(target.callsign ?? target.icao),
    target.on_ground ? "on the ground" : height,
    Math.abs(climb) >= CLIMBING_MPS && (climb > 0 ? "↑" : "↓"),
    age > STALE_S && `${ageText(age)} ago`,
  ]
    .filter(Boolean)
    .join(" ");
}
