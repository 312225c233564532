// The map. Leaflet shows the tiles; all else is drawn in layers, on one canvas above it.

import { ageText } from "../common/clock.js";
import { byId, setProperty, setText } from "../common/dom.js";
import { hasPosition } from "../common/geography.js";
import { store } from "../data/store.js";
import { sheetTool } from "../forms/sheet.js";
import { currentView } from "../panels/screens.js";
import { currentDraft } from "../plan/draft.js";
import { editorTool } from "../plan/editor.js";
import { drawBoundary } from "./boundary.js";
import { drawDraft } from "./draft.js";
import { drawGrid, drawScale } from "./grid.js";
import { drawOtherPlans, drawPlan, drawStation } from "./plan.js";
import { drawCrosshair, sendPressesTo } from "./pointer.js";
import { pressTool, showPressMenu } from "./press-menu.js";
import { showTiles } from "./tiles.js";
import { drawTraffic, showTraffic } from "./traffic.js";
import { drawTrails, drawVehicles } from "./vehicles.js";
import { follow, keepInView, map, mapView, surface } from "./view.js";

const isPlanning = () => currentView() === "plan";
const vehicles = () => [...store.vehicles.values()];
const currentTool = () => sheetTool() ?? (isPlanning() ? editorTool : pressTool);

// From the bottom up. Each is given the view that `mapView` makes.
const LAYERS = [
  drawGrid,
  (view) => store.boundary && drawBoundary(view, store.boundary),
  (view) => store.wantsAllPlans && drawOtherPlans(view, store.plans, store.selectedId),
  (view) => drawTrails(view, vehicles(), store.selected),
  (view) =>
    store.selected &&
    drawPlan(view, store.plan, store.selected, isPlanning() && currentDraft().plan.waypoints.length > 0),
  (view) => hasPosition(store.station?.base) && drawStation(view, store.station.base),
  (view) => isPlanning() && drawDraft(view, currentDraft()),
  (view) => currentTool().draw?.(view),
  drawTraffic,
  (view) => drawVehicles(view, vehicles(), store.selected),
  drawScale,
  drawCrosshair,
];

map.on("move", paint);
sendPressesTo(currentTool);
byId("all-plans").onclick = () => (store.wantsAllPlans = !store.wantsAllPlans);

export function showMap() {
  const problem = showTiles(map, store.map);
  setText(byId("map-credit"), problem ?? store.map?.attribution ?? "");
  setText(byId("map-plan"), planText(store.plan));
  setProperty(byId("all-plans"), "ariaPressed", String(store.wantsAllPlans));
  byId("map").classList.toggle("aiming", Boolean(currentTool().isAiming));
  showTraffic();
  showPressMenu(currentTool() === pressTool);
  const fixes = (isPlanning() && store.selected?.lastFix ? [store.selected] : vehicles()).map(
    ({ lastFix }) => lastFix,
  );
  const draft = isPlanning() ? currentDraft().plan.waypoints : [];
  keepInView([...fixes, store.station?.base, ...(store.plan?.waypoints ?? []), ...draft]);
}

function planText(plan) {
  if (!plan) return "";
  if (plan.age_s === null) return `Plan of ${store.selectedId}: not yet fetched`;
  const age = store.isReplay ? "as recorded" : `heard ${ageText(store.planAge)} ago`;
  return `Plan of ${store.selectedId}: ${plan.complete ? "" : "part only, "}${age}`;
}

export function drawMap() {
  follow(store.selected?.lastFix);
  paint();
}

function paint() {
  if (!surface.begin()) return;
  const view = mapView();
  for (const draw of LAYERS) draw(view);
}
