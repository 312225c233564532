// The map. Leaflet pans, zooms and shows tiles; all else is drawn on one canvas above it.

import { Surface } from "../common/canvas.js";
import { ageText } from "../common/clock.js";
import { byId, setProperty, setText } from "../common/dom.js";
import { hasPosition, project } from "../common/geography.js";
import { store } from "../data/store.js";
import { map as leafletMap } from "../leaflet.js";
import { drawGrid, drawScale } from "./grid.js";
import { drawPlan, drawStation } from "./plan.js";
import { MAX_ZOOM, showTiles } from "./tiles.js";
import { drawTrails, drawVehicles } from "./vehicles.js";

const WORLD_PIXELS = 256;
const PICK_PIXELS = 20;
const SPARE_ZOOM = 1.25;
const FIT = { padding: [56, 56], maxZoom: 16, animate: false };

const map = leafletMap("map", {
  center: [0, 0],
  zoom: 2,
  minZoom: 2,
  maxZoom: MAX_ZOOM,
  zoomSnap: 0.25,
  worldCopyJump: true,
  // The canvas cannot follow a CSS animation.
  zoomAnimation: false,
  fadeAnimation: false,
  zoomControl: false,
  attributionControl: false,
});
const surface = new Surface(byId("map-overlay"));
/** "fleet" keeps every vehicle in view, "selected" keeps one in the middle, and null leaves the map alone. */
let keeping = "fleet";
let hasFitted = false;

new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
map
  .on("move", paint)
  .on("click", pick)
  .on("dragstart", () => (keeping = null));
for (const kind of ["wheel", "dblclick", "keydown"]) {
  byId("map").addEventListener(kind, (event) => {
    const pans = event.key?.startsWith("Arrow");
    if (pans || (keeping === "fleet" && event.key !== "Tab")) keeping = null;
  });
}
byId("zoom-in").onclick = () => zoomBy(1);
byId("zoom-out").onclick = () => zoomBy(-1);
byId("follow").onclick = () => (keeping = keeping === "selected" ? null : "selected");
byId("fit").onclick = () => ([keeping, hasFitted] = ["fleet", false]);

const latLng = (place) => [place.latitude_deg, place.longitude_deg];

function zoomBy(steps) {
  if (keeping === "fleet") keeping = null;
  map.setZoom(map.getZoom() + steps);
}

export function showMap() {
  const problem = showTiles(map, store.map);
  setText(byId("map-credit"), problem ?? store.map?.attribution ?? "");
  setText(byId("map-plan"), planText(store.plan));
  setProperty(byId("follow"), "ariaPressed", String(keeping === "selected"));
  setProperty(byId("fit"), "ariaPressed", String(keeping === "fleet"));
  if (keeping === "fleet") keepFleetInView();
}

function planText(plan) {
  if (!plan) return "";
  if (plan.age_s === null) return `Plan of ${store.selectedId}: not yet fetched`;
  return `Plan of ${store.selectedId}: ${plan.complete ? "" : "part only, "}heard ${ageText(plan.age_s)} ago`;
}

/** The map stands still until something is about to leave the view, or all have drawn together. */
function keepFleetInView() {
  const fixes = [...store.vehicles.values()].map((vehicle) => vehicle.lastFix);
  const places = [...fixes, store.station?.base, ...(store.plan?.waypoints ?? [])]
    .filter(hasPosition)
    .map(latLng);
  const inner = map.getBounds().pad(-0.04);
  if (!places.length) return;
  const closest = Math.min(FIT.maxZoom, map.getBoundsZoom(places));
  const fits = places.every((place) => inner.contains(place)) && closest - map.getZoom() < SPARE_ZOOM;
  if (hasFitted && fits) return;
  map.fitBounds(places, FIT);
  hasFitted = true;
}

export function drawMap() {
  const fix = keeping === "selected" && store.selected?.lastFix;
  if (fix) map.panTo(latLng(fix), { animate: false });
  paint();
}

/** How the world lies on the canvas just now. */
function currentView() {
  const scale = WORLD_PIXELS * 2 ** map.getZoom();
  const { x: left, y: top } = map.getPixelBounds().min;
  const middle = (left + surface.width / 2) / scale;
  // Of the world's copies side by side, the nearest; so nothing vanishes across the date line.
  const fromWorld = ([x, y]) => [(x - Math.round(x - middle)) * scale - left, y * scale - top];
  return { surface, scale, bounds: map.getBounds(), fromWorld, at: (place) => fromWorld(project(place)) };
}

function paint() {
  if (!surface.begin()) return;
  const view = currentView();
  const vehicles = [...store.vehicles.values()];
  drawGrid(view);
  drawTrails(view, vehicles, store.selected);
  if (store.selected) drawPlan(view, store.plan, store.selected);
  if (hasPosition(store.station?.base)) drawStation(view, store.station.base);
  drawVehicles(view, vehicles, store.selected);
  drawScale(view);
}

function pick({ containerPoint }) {
  const view = currentView();
  const [nearest] = [...store.vehicles.values()]
    .filter((vehicle) => vehicle.lastFix)
    .map(({ id, lastFix }) => ({ id, distance: containerPoint.distanceTo(view.at(lastFix)) }))
    .sort((one, other) => one.distance - other.distance);
  if (nearest?.distance < PICK_PIXELS) store.select(nearest.id);
}
