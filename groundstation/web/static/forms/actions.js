// The buttons under the selected aircraft.

import { byId, element, setProperty, setText } from "../common/dom.js";
import { store } from "../data/store.js";
import { confirmCommand, openAnyCommand, openCommand } from "./command.js";
import { openPlan } from "./plan.js";

const loop = (title, name, note) => (id) =>
  openCommand(id, title, { type: "AUTOPILOT_LOOP", loop: name }, { first: "value", note });

const ACTIONS = {
  "Go to…": (id) => openCommand(id, "Go to waypoint", { type: "TRACK" }),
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
  "Launch…": (id) => confirmCommand(id, { type: "LAUNCH_NOW" }, "LAUNCH"),
  "Land…": (id) => confirmCommand(id, { type: "LAND_NOW" }, "LAND"),
  "Plan…": openPlan,
  "Other…": openAnyCommand,
};

// The aircraft whose name is on the screen, which is the one that the operator means.
let shownId = null;

const buttons = Object.entries(ACTIONS).map(([label, open]) =>
  element("button", { onclick: () => open(shownId) }, label),
);
const abort = element("button.danger", {
  id: "abort",
  onclick: openAbort,
  ariaKeyShortcuts: "Alt+A",
  title: "Alt+A",
});
byId("actions").append(...buttons, abort);

export function openAbort() {
  if (!abort.disabled) confirmCommand(shownId, { type: "ABORT" }, "ABORT");
}

export function showActions() {
  shownId = store.selected?.isCommandable ? store.selectedId : null;
  const isOff = shownId === null || Boolean(store.obstacle) || !store.schemas;
  for (const button of [...buttons, abort]) setProperty(button, "disabled", isOff);
  setProperty(byId("actions"), "title", store.obstacle ?? "");
  setText(abort, shownId === null ? "ABORT" : `ABORT ${shownId}…`);
}
