// A press on the map outside the editor: it selects a vehicle, or offers to send the selected one there.

import { byId, setProperty, setText } from "../common/dom.js";
import { fixed } from "../common/units.js";
import { store } from "../data/store.js";
import { openGuidance } from "../forms/guidance.js";
import { map, mapView, surface } from "./view.js";

const PICK_PIXELS = 22;

const menu = byId("press-menu");
/** `{place, vehicleId}` while the menu shows. */
let offer = null;

for (const button of menu.querySelectorAll("button")) {
  button.onclick = () => offer && openGuidance(offer.vehicleId, button.value, offer.place);
}
map.on("dragstart", () => (offer = null));
addEventListener("keydown", ({ key }) => key === "Escape" && (offer = null));

export const pressTool = {
  press(place, point) {
    const view = mapView();
    const [nearest] = [...store.vehicles.values()]
      .filter((vehicle) => vehicle.lastFix)
      .map(({ id, lastFix }) => ({ id, distance: point.distanceTo(view.at(lastFix)) }))
      .sort((one, other) => one.distance - other.distance);
    if (nearest?.distance < PICK_PIXELS) store.select(nearest.id);
    offer = offer || nearest?.distance < PICK_PIXELS ? null : { place, vehicleId: store.selectedId };
  },
  draw(view) {
    if (!offer) return;
    const [x, y] = view.at(offer.place);
    surface.circle(x, y, 4, "accent", "map", 2);
    // Beside the press and never under it, so that a double click chooses nothing.
    const left = Math.max(4, Math.min(surface.width - menu.offsetWidth - 4, x - menu.offsetWidth / 2));
    const top = y + menu.offsetHeight + 24 > surface.height ? y - menu.offsetHeight - 18 : y + 18;
    menu.style.translate = `${Math.round(left)}px ${Math.round(top)}px`;
  },
};

export function showPressMenu(isInUse) {
  const canGo = store.selected?.isCommandable && !store.obstacle;
  if (!isInUse || !canGo || offer?.vehicleId !== store.selectedId) offer = null;
  setProperty(menu, "hidden", !offer);
  if (!offer) return;
  setText(
    byId("press-place"),
    `${offer.vehicleId} to ${fixed(offer.place.latitude_deg, 5)} ${fixed(offer.place.longitude_deg, 5)}`,
  );
  pressTool.draw(mapView());
}
