// Which part of the world the map shows. Leaflet pans and zooms it.

import { Surface } from "../common/canvas.js";
import { byId, setProperty } from "../common/dom.js";
import { hasPosition, project, unwrapped } from "../common/geography.js";
import { map as leafletMap } from "../leaflet.js";
import { MAX_ZOOM } from "./tiles.js";

const WORLD_PIXELS = 256;
const SPARE_ZOOM = 1.25;
const CLOSEST_FIT = 16;

export const map = leafletMap("map", {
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
  // Two quick presses are two waypoints.
  doubleClickZoom: false,
});
export const surface = new Surface(byId("map-overlay"));
/** "all" keeps everything in view, "selected" keeps one vehicle in the middle, and null leaves the map alone. */
let keeping = "all";
let hasFitted = false;

new ResizeObserver(() => byId("map").clientWidth && map.invalidateSize()).observe(byId("map"));
map.on("dragstart", holdStill);
byId("map").addEventListener("wheel", stopFitting);
byId("map").addEventListener("touchstart", ({ touches }) => touches.length > 1 && stopFitting(), {
  passive: true,
});
byId("map").addEventListener("keydown", ({ key }) =>
  key.startsWith("Arrow") ? holdStill() : "+-=_".includes(key) && stopFitting(),
);
byId("zoom-in").onclick = () => zoomBy(1);
byId("zoom-out").onclick = () => zoomBy(-1);
byId("follow").onclick = () => (keeping = keeping === "selected" ? null : "selected");
byId("fit").onclick = () => ([keeping, hasFitted] = ["all", false]);

export function holdStill() {
  keeping = null;
}

function stopFitting() {
  if (keeping === "all") holdStill();
}

function zoomBy(steps) {
  stopFitting();
  map.setZoom(map.getZoom() + steps);
}

const latLngs = (places) => unwrapped(places.filter(hasPosition), map.getCenter().lng);

/** Clear of the map's buttons, and of a form that lies over its lower part. */
function padding() {
  const [area, sheet] = [byId("map"), byId("sheet")].map((node) => node.getBoundingClientRect());
  const isCovered =
    sheet.width > 0 && sheet.left < area.right && sheet.right > area.left && sheet.top < area.bottom;
  const covered = isCovered ? Math.min(area.bottom - sheet.top, area.height / 2) : 0;
  const edge = Math.min(48, area.height / 10);
  return { paddingTopLeft: [edge, edge + 30], paddingBottomRight: [edge, edge + covered], animate: false };
}

function fitNow(points) {
  if (points.length && surface.width) map.fitBounds(points, { ...padding(), maxZoom: CLOSEST_FIT });
}

/** Shows these, and then stands still. */
export function fit(places) {
  holdStill();
  fitNow(latLngs(places));
}

/** Moves the map only if one of these is out of view. */
export function bringIntoView(places) {
  const points = latLngs(places);
  if (!surface.width || points.every((point) => map.getBounds().contains(point))) return;
  holdStill();
  if (points.length === 1) map.panInside(points[0], padding());
  else fitNow(points);
}

export function centreOn(place) {
  holdStill();
  map.panTo(latLngs([place])[0], { animate: false });
}

export function follow(place) {
  if (keeping === "selected" && place) map.panTo(latLngs([place])[0], { animate: false });
}

/** With "Fit all", the map stands still until something is about to leave the view, or all have drawn together. */
export function keepInView(places) {
  setProperty(byId("follow"), "ariaPressed", String(keeping === "selected"));
  setProperty(byId("fit"), "ariaPressed", String(keeping === "all"));
  const points = keeping === "all" ? latLngs(places) : [];
  if (!points.length || !surface.width) return;
  const inner = map.getBounds().pad(-0.04);
  const closest = Math.min(CLOSEST_FIT, map.getBoundsZoom(points));
  if (hasFitted && points.every((point) => inner.contains(point)) && closest - map.getZoom() < SPARE_ZOOM)
    return;
  fitNow(points);
  hasFitted = true;
}

/** How the world lies on the canvas just now. */
export function mapView() {
  const scale = WORLD_PIXELS * 2 ** map.getZoom();
  const { x: left, y: top } = map.getPixelBounds().min;
  const middle = (left + surface.width / 2) / scale;
  // Of the world's copies side by side, the nearest; so nothing vanishes across the date line.
  const fromWorld = ([x, y]) => [(x - Math.round(x - middle)) * scale - left, y * scale - top];
  return { surface, scale, bounds: map.getBounds(), fromWorld, at: (place) => fromWorld(project(place)) };
}

export function placeAt(point) {
  const { lat, lng } = map.containerPointToLatLng(point).wrap();
  return { latitude_deg: Number(lat.toFixed(7)), longitude_deg: Number(lng.toFixed(7)) };
}
