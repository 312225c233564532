// The selected aircraft's command buttons, and ABORT.

import { byId, element, setProperty, setText } from "../common/dom.js";
import { store } from "../data/store.js";
import { confirmCommand, openAnyCommand, openCommand } from "./command.js";
import { openGuidance } from "./guidance.js";

const loop = (title, name, note) => (id) =>
  openCommand(id, title, { type: "AUTOPILOT_LOOP", loop: name }, { first: "value", note });

const ACTIONS = {
  "Fly here…": (id) => openGuidance(id, "fly_to"),
  "Orbit…": (id) => openGuidance(id, "orbit"),
  "Hold…": (id) => openGuidance(id, "hold"),
  "Resume…": (id) => openGuidance(id, "resume"),
  "Altitude…": loop(
    "Set altitude",
    "altitude",
    "Above sea level, as the baro altitude is. “auto” returns to the plan's altitudes.",
  ),
  "Airspeed…": loop("Set airspeed", "airspeed", "Indicated airspeed. “auto” needs a target too."),
  "Course…": loop(
    "Set course",
    "heading",
    "Degrees of ground track. The aircraft leaves its plan; “Go to” brings it back.",
  ),
  "Go to…": (id) => openCommand(id, "Go to waypoint", { type: "TRACK" }),
  "Launch…": (id) => confirmCommand(id, { type: "LAUNCH_NOW" }, "LAUNCH"),
  "Return…": (id) => openGuidance(id, "return"),
  "Land…": (id) => confirmCommand(id, { type: "LAND_NOW" }, "LAND"),
  "Other…": openAnyCommand,
};

// The aircraft whose name is on the screen, which is the one that the operator means.
let shownId = null;

const buttons = Object.entries(ACTIONS).map(([label, open]) =>
  element("button", { onclick: () => open(shownId) }, label),
);
const abort = byId("abort");
abort.onclick = openAbort;
byId("actions").append(...buttons);

export function openAbort() {
  if (!abort.disabled) confirmCommand(shownId, { type: "ABORT" }, "ABORT");
}

export function showActions() {
  shownId = store.selected?.isCommandable ? store.selectedId : null;
  const isOff = shownId === null || Boolean(store.obstacle) || !store.schemas;
  for (const button of buttons) setProperty(button, "disabled", isOff || !store.commandSchemas(shownId));
  setProperty(abort, "disabled", isOff);
  setProperty(byId("actions"), "title", store.obstacle ?? "");
  setText(abort, shownId === null ? "ABORT" : `ABORT ${shownId}…`);
}
