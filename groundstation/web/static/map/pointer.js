// Presses and drags on the map, by mouse, finger or keyboard. They go to the *tool* of the moment, which has any of:
//
//   press(place, point)  for a press that is on no handle
//   handles(view)        the things to drag, each `{place, grab(gesture), drag(place, gesture), drop()}`
//   draw(view)           what it adds to the map
//   isAiming             true while a press places something

import { byId } from "../common/dom.js";
import { holdStill, map, mapView, placeAt, surface } from "./view.js";

const REACH_PIXELS = { mouse: 13, pen: 16, touch: 24 };
// Less than this is an unsteady press, which must not move a waypoint.
const DRAG_PIXELS = 4;

export function sendPressesTo(currentTool) {
  const container = byId("map");
  let gesture = null;
  let wasOnHandle = false;

  function handleAt(event) {
    const [view, point] = [mapView(), map.mouseEventToContainerPoint(event)];
    const handles = (currentTool().handles?.(view) ?? []).map((handle) => ({
      handle,
      distance: point.distanceTo(view.at(handle.place)),
    }));
    const [nearest] = handles.sort((one, other) => one.distance - other.distance);
    return nearest?.distance <= (REACH_PIXELS[event.pointerType] ?? REACH_PIXELS.mouse)
      ? nearest.handle
      : null;
  }

  function press(point) {
    const tool = currentTool();
    if (tool.isAiming) holdStill();
    tool.press?.(placeAt(point), point);
  }

  // In the capturing phase, to come before Leaflet starts to pan.
  container.addEventListener(
    "pointerdown",
    (event) => {
      container.classList.remove("by-keyboard");
      if (!event.isPrimary || event.button !== 0) return;
      const handle = handleAt(event);
      wasOnHandle = Boolean(handle);
      if (!handle) return;
      holdStill();
      map.dragging.disable();
      container.setPointerCapture(event.pointerId);
      const start = map.mouseEventToContainerPoint(event);
      gesture = { handle, start, offset: start.subtract(mapView().at(handle.place)), isDragging: false };
      handle.grab?.(gesture);
    },
    true,
  );
  container.addEventListener("pointermove", (event) => {
    if (!gesture)
      return void container.classList.toggle("on-handle", !event.buttons && Boolean(handleAt(event)));
    const point = map.mouseEventToContainerPoint(event);
    gesture.isDragging ||= event.isPrimary && point.distanceTo(gesture.start) > DRAG_PIXELS;
    if (gesture.isDragging && event.isPrimary)
      gesture.handle.drag(placeAt(point.subtract(gesture.offset)), gesture);
  });
  for (const kind of ["pointerup", "pointercancel"]) {
    container.addEventListener(kind, ({ isPrimary }) => {
      if (!gesture || !isPrimary) return;
      gesture.handle.drop?.();
      gesture = null;
      map.dragging.enable();
    });
  }
  map.on("click", ({ containerPoint }) => wasOnHandle || press(containerPoint));
  // Not :focus-visible, which also matches when Leaflet takes the focus at a press.
  container.addEventListener("keyup", () => container.classList.add("by-keyboard"));
  container.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.repeat) press(map.getSize().divideBy(2));
  });
}

/** Where Enter would press. */
export function drawCrosshair() {
  if (!byId("map").matches(".by-keyboard:focus")) return;
  const [x, y] = [surface.width / 2, surface.height / 2];
  const cross = [[x - 12, y], [x + 12, y], null, [x, y - 12], [x, y + 12]];
  surface.line(cross, "map", 4);
  surface.line(cross, "ink", 1.5);
}
