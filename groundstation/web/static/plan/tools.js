// What a press on the map does in the editor. Each tool has its settings in `node`, and is a map tool as
// map/pointer.js describes.

import { element, option, setProperty, setText } from "../common/dom.js";
import { rangeAndBearing } from "../common/geography.js";
import { distanceText } from "../common/units.js";
import { tryToGet } from "../data/api.js";
import { store } from "../data/store.js";
import { choiceField, hint, Mistake, numberField } from "../forms/fields.js";
import { drawHandle, drawProposal } from "../map/draft.js";
import {
  DEFAULT_ORBIT_M,
  extendMission,
  missionOf,
  setLanding,
  setLostLink,
  touchdownOf,
  update,
} from "./edits.js";
import { openArea } from "./files.js";
import { attempt } from "./notice.js";
import { landingPattern, longestSide, surveyGrid } from "./patterns.js";
import { WAYPOINT_LIMITS } from "./routes.js";

const USUAL_HEIGHT_M = 120;
// Within this distance, a known height of the field is taken to hold for the touchdown point.
const SAME_FIELD_M = 1000;

const button = (selector, label, act) => element(selector, { onclick: () => attempt(act) }, label);
const readAll = (fields) => Object.fromEntries(fields.map((field) => [field.name, field.read()]));

function panel(advice, fields, ...buttons) {
  const row = buttons.length > 0 && element("div.buttons", {}, ...buttons);
  return element("div", {}, advice, element("div.settings", {}, ...fields.map(({ node }) => node)), row);
}

/** `{waypoints, problem}`, so that settings that are half typed only blank the preview. */
function proposed(make) {
  try {
    return { waypoints: make(), problem: "" };
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    return { waypoints: [], problem: error.message };
  }
}

function altitudeField(draft) {
  const { view, telemetry } = store.selected ?? {};
  const present = telemetry?.value?.baro_altitude_m;
  const usual =
    view?.flying === null ? NaN : 10 * Math.round((present + (view?.flying ? 0 : USUAL_HEIGHT_M)) / 10);
  return numberField(
    "altitude_m",
    WAYPOINT_LIMITS.altitude_m,
    missionOf(draft.plan).findLast((each) => !each.altitude_above_ground)?.altitude_m ?? usual,
  );
}

export function waypointTool(draft) {
  const altitude = altitudeField(draft);
  const level = button("button", "Set for the whole mission", () =>
    draft.change((plan) => {
      for (const { index } of missionOf(plan))
        update(plan, index, { altitude_m: altitude.read(), altitude_above_ground: false });
    }),
  );
  return {
    node: panel(hint("Press the map to add a waypoint to the end of the mission."), [
      altitude,
      { node: level },
    ]),
    press(place) {
      const waypoint = { ...place, altitude_m: altitude.read(), pre_turn: true };
      draft.selectedIndex = draft.change((plan) => extendMission(plan, [waypoint]));
    },
  };
}

export function lostLinkTool(draft, done) {
  const fields = [
    altitudeField(draft),
    numberField("orbit_radius_m", { ...WAYPOINT_LIMITS.orbit_radius_m, minimum: 10 }, DEFAULT_ORBIT_M),
  ];
  return {
    node: panel(
      hint("Press the map where the aircraft is to circle if it loses the link, and after ABORT."),
      fields,
    ),
    press(place) {
      draft.selectedIndex = draft.change((plan) => setLostLink(plan, { ...place, ...readAll(fields) }));
      done();
    },
  };
}

export function surveyTool(draft, done) {
  const direction = numberField("direction_deg", { minimum: 0, maximum: 360 }, 0);
  const fields = [
    numberField("spacing_m", { minimum: 1, maximum: 100_000 }, 150),
    direction,
    numberField("turn_room_m", { minimum: 0, maximum: 10_000 }, 150),
    altitudeField(draft),
  ];
  const advice = hint("");
  const grid = () => {
    if (draft.plan.area.length < 3)
      throw new Mistake("Press the map at each corner of the area, or open a file.");
    return surveyGrid(draft.plan.area, readAll(fields));
  };
  const setArea = (corners, gesture) => draft.change((plan) => (plan.area = corners), gesture);
  const add = button("button.primary", "Add survey", () => {
    draft.change((plan) => {
      extendMission(plan, grid());
      plan.area = [];
    });
    done();
  });
  let [proposal, shownArea] = [[], null];

  return {
    node: panel(
      advice,
      fields,
      add,
      button("button", "Area from a file…", () => openArea(setArea)),
      button("button", "Clear area", () => setArea([])),
    ),
    press: (place) => setArea([...draft.plan.area, place]),
    handles: () =>
      draft.plan.area.map((place, at) => ({
        place,
        drag: (to, gesture) => setArea(draft.plan.area.with(at, to), gesture),
      })),
    update() {
      const { area } = draft.plan;
      if (area !== shownArea && area.length > 2 && !direction.isEdited()) direction.set(longestSide(area));
      shownArea = area;
      const { waypoints, problem } = proposed(grid);
      const length = waypoints
        .slice(1)
        .reduce((sum, to, at) => sum + rangeAndBearing(waypoints[at], to)[0], 0);
      setText(
        advice,
        problem ||
          `${waypoints.length / 2} lines, ${distanceText(length)}. Drag a corner, or press the map for one more.`,
      );
      setProperty(add, "disabled", Boolean(problem));
      proposal = waypoints;
    },
    draw(view) {
      const corners = draft.plan.area.map(view.at);
      if (corners.length) view.surface.shape(corners, "draft-wash", "draft", 1);
      drawProposal(view, proposal);
      for (const corner of corners) drawHandle(view, corner);
    },
  };
}

export function landingTool(draft, done) {
  const heading = numberField("heading_deg", { minimum: 0, maximum: 360 });
  const elevation = numberField("field_altitude_m", WAYPOINT_LIMITS.altitude_m);
  const approach = numberField("approach_m", { minimum: 100, maximum: 10_000 }, 900);
  const fields = [
    heading,
    elevation,
    approach,
    numberField("glide_slope_deg", { minimum: 1, maximum: 20 }, 4),
    numberField("width_m", { minimum: 50, maximum: 5000 }, 400),
    choiceField("turns", [option("left"), option("right")]),
  ];
  const advice = hint("");
  let [touchdown, source, proposal] = [null, "", []];
  const pattern = () => {
    if (!touchdown) throw new Mistake("Press the map at the touchdown point.");
    if (heading.isEmpty()) throw new Mistake("Press the map further along the runway, or type the heading.");
    return landingPattern(touchdown, readAll(fields));
  };
  const aim = (place) => heading.set((Math.round(rangeAndBearing(touchdown, place)[1]) + 360) % 360);
  async function placeTouchdown(place) {
    touchdown = place;
    if (elevation.isEdited()) return;
    const [altitude, words] = await groundAt(place);
    if (touchdown !== place || elevation.isEdited()) return;
    elevation.set(altitude);
    source = words;
  }
  const add = button("button.primary", "Add landing", () => {
    draft.change((plan) => setLanding(plan, pattern()));
    done();
  });

  return {
    node: panel(advice, fields, add),
    press: (place) => (touchdown ? aim(place) : placeTouchdown(place)),
    handles: () =>
      [
        touchdown && {
          place: touchdown,
          drag: (place) => (touchdown = place),
          drop: () => placeTouchdown(touchdown),
        },
        proposal.length > 0 && { place: proposal[0], drag: aim },
      ].filter(Boolean),
    update() {
      const { waypoints, problem } = proposed(pattern);
      const origin = elevation.isEdited() ? "" : `The field altitude is ${source}: check it.`;
      setText(advice, problem || `Drag the squares to move or turn it. ${origin}`);
      setProperty(add, "disabled", Boolean(problem));
      proposal = waypoints;
    },
    draw(view) {
      drawProposal(view, [...proposal, ...proposal.slice(0, 1)]);
      for (const { place } of this.handles()) drawHandle(view, view.at(place));
      if (touchdown) drawHandle(view, view.at(touchdown), "TOUCHDOWN");
    },
  };
}

/** The best guess at the ground's altitude, and where it comes from. The aircraft lands by its own altimeter. */
async function groundAt(place) {
  const isNear = (other) => other && rangeAndBearing(place, other)[0] < SAME_FIELD_M;
  const { view, telemetry, lastFix } = store.selected ?? {};
  if (view?.flying === false && !telemetry.isStale && isNear(lastFix)) {
    return [telemetry.value.baro_altitude_m, "what the aircraft reads where it stands"];
  }
  const aboard = touchdownOf(store.aboard);
  if (isNear(aboard) && !aboard.altitude_above_ground)
    return [aboard.altitude_m, "that of the landing plan aboard"];
  const terrain = await tryToGet(`terrain?path=${place.latitude_deg},${place.longitude_deg}`);
  return [terrain?.points[0]?.ground_m, "from the terrain data"];
}
