// Starts the console, and redraws it on timers: values must age on the screen even when nothing arrives.

import { byId } from "./common/dom.js";
import { store } from "./data/store.js";
import { openAbort, showActions } from "./forms/actions.js";
import { closeSheet, showSheet } from "./forms/sheet.js";
import { showSignIn } from "./forms/sign-in.js";
import { showStationForms } from "./forms/station.js";
import { drawMap, showMap } from "./map/map.js";
import { showAircraft } from "./panels/aircraft.js";
import { drawAttitude } from "./panels/attitude.js";
import { showAutopilot } from "./panels/autopilot.js";
import { drawCharts } from "./panels/charts.js";
import { showCommands } from "./panels/commands.js";
import { showEvents } from "./panels/events.js";
import { focusFleet, showFleet } from "./panels/fleet.js";
import { showHeader } from "./panels/header.js";
import { showParameters } from "./panels/parameters.js";
import { showPreflight } from "./panels/preflight.js";
import { drawRadio, showRadio } from "./panels/radio.js";
import { showReplay } from "./panels/replay.js";
import { showScreen, showView } from "./panels/screens.js";
import { soundAlarms } from "./panels/sound.js";
import { showEditor } from "./plan/editor.js";

const TEXT_INTERVAL_MS = 250;
const MOTION_INTERVAL_MS = 66;

const TEXT = [
  showScreen,
  showFleet,
  showAircraft,
  showAutopilot,
  drawCharts,
  showActions,
  showSheet,
  showStationForms,
  showSignIn,
  showEvents,
  showCommands,
  showRadio,
  showEditor,
  showPreflight,
  showParameters,
  showMap,
  showReplay,
];
const MOTION = [drawAttitude, drawMap, drawRadio];
const SHORTCUTS = {
  KeyA: openAbort,
  KeyL: focusFleet,
  Digit1: () => showView("fly"),
  Digit2: () => showView("plan"),
  Digit3: () => showView("preflight"),
  Digit4: () => showView("parameters"),
};

/** One panel's fault must not freeze the others. */
function run(steps) {
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      reportError(error);
    }
  }
}

function refresh() {
  // These two go on in a hidden tab, whose title and sound are all that is left of it.
  run([showHeader, soundAlarms]);
  if (!document.hidden) run(TEXT);
}

addEventListener("keydown", (event) => {
  const shortcut = event.altKey && !event.ctrlKey && SHORTCUTS[event.code];
  if (shortcut) {
    event.preventDefault();
    if (!event.repeat) shortcut();
  } else if (event.key === "Escape") {
    closeSheet();
  }
});
// What the operator has just done shows at once, so a button never bears one name and acts on another.
for (const kind of ["click", "keydown", "change", "visibilitychange"]) addEventListener(kind, refresh);

addEventListener("error", ({ error }) => {
  if (error) byId("fault").hidden = false;
});

// A hidden tab's timers may fire only once a minute, which is too late for an alarm.
store.start(() => document.hidden && refresh());
byId("not-started").remove();
refresh();
setInterval(refresh, TEXT_INTERVAL_MS);
setInterval(() => document.hidden || run(MOTION), MOTION_INTERVAL_MS);
