// The Pre-flight screen: the station's check list, and the settings that are looked at before each flight.

import { byId, capitalised, element, inWords, Rows, setProperty, setText } from "../common/dom.js";
import { preferences } from "../common/preferences.js";
import { withUnit } from "../common/units.js";
import { request, vehiclePath } from "../data/api.js";
import { Latest } from "../data/latest.js";
import { store } from "../data/store.js";
import { openAltimeter, pressureText } from "../forms/altimeter.js";
import { askFor, confirmCommand } from "../forms/command.js";
import { limitGroups, openLimits } from "../forms/limits.js";
import { fieldWording, valueText } from "../forms/wording.js";
import { currentView } from "./screens.js";

const RENEW_S = 2;
const RESULTS = { pass: ["good", "✓ pass"], fail: ["bad", "✕ FAIL"], unknown: ["doubtful", "? unknown"] };
const NAMES = { gps: "GPS" };

const latest = new Latest(RENEW_S);
const rows = new Rows(byId("preflight-rows"), (check) => check.name, buildRow);
const [limitsButton, altimeterButton, launchButton] = [
  "limits-change",
  "altimeter-change",
  "preflight-launch",
].map(byId);
// As with the command buttons, the aircraft whose name is on the screen.
let shown = { vehicle: null };

// A form is filled with the present values, so the first press asks for them if they are not known.
limitsButton.onclick = () =>
  shown.vehicle.limits ? openLimits(shown.vehicle.id) : askFor(shown.vehicle.id, "MISSION_LIMITS");
altimeterButton.onclick = () =>
  shown.vehicle.altimeter ? openAltimeter(shown.vehicle.id) : askFor(shown.vehicle.id, "ALTIMETER_SETTING");
launchButton.onclick = () => confirmCommand(shown.vehicle.id, { type: "LAUNCH_NOW" }, "LAUNCH");

function buildRow({ name }) {
  const [state, text] = [element("span"), element("span.text")];
  const node = element("li", {}, element("b", {}, NAMES[name] ?? capitalised(inWords(name))), text, state);
  node.dataset.check = name;
  function update(check) {
    const [look, word] = RESULTS[check.result];
    setProperty(state, "className", `state ${look}`);
    setText(state, word);
    setText(text, capitalised(check.text));
  }
  return { node, update };
}

export function showPreflight() {
  if (currentView() !== "preflight") return;
  const vehicle = store.selected?.isCommandable ? store.selected : null;
  const { value, problem } =
    vehicle && store.isInContact
      ? latest.get(vehicle.id, null, () => request("GET", vehiclePath(vehicle.id, "preflight")))
      : { problem: store.isInContact ? "Select a Piccolo." : store.obstacle };
  // A tick is a claim about now, so none outlives the contact that it came by.
  const checks = value?.checks ?? [];
  rows.show(checks);
  const count = (result) => checks.filter((check) => check.result === result).length;
  const summary = [
    count("fail") && `${count("fail")} failed`,
    count("unknown") && `${count("unknown")} unknown`,
    `${count("pass")} of ${checks.length} passed`,
  ];
  setText(byId("preflight-summary"), value ? summary.filter(Boolean).join(" · ") : capitalised(problem));

  const isOff = !vehicle || Boolean(store.obstacle) || !store.commandSchemas(vehicle.id);
  for (const button of [limitsButton, altimeterButton]) setProperty(button, "disabled", isOff);
  setProperty(launchButton, "disabled", isOff || vehicle.view.flying !== false);
  const { limits, altimeter, telemetry } = vehicle ?? {};
  setText(limitsButton, limits ? "Change limits…" : "Read limits");
  setText(altimeterButton, altimeter ? "Set altimeter…" : "Read altimeter");
  const reading =
    telemetry?.isStale === false
      ? ` The altimeter reads ${withUnit("height", telemetry.value.baro_altitude_m)} MSL.`
      : "";
  setText(
    byId("altimeter-present"),
    `${altimeter ? pressureText(altimeter.pressure_pa) : "The setting has not been read"}.${reading}`,
  );

  const isKnown = Boolean(limits && store.commandSchemas(vehicle.id));
  const key = JSON.stringify([isKnown && { ...limits, age_s: 0 }, preferences.units]);
  if (key !== shown.key)
    byId("limits-present").replaceChildren(...(isKnown ? limitRows(vehicle.id, limits) : []));
  shown = { vehicle, key };
}

/** Each number on a line, and a group's flags as a list of those that are on. */
function limitRows(vehicleId, limits) {
  const line = (label, text) => element("div", {}, element("dt", {}, label), element("dd", {}, text));
  return limitGroups(vehicleId, limits).flatMap(([heading, names]) => {
    const flags = names.filter((name) => typeof limits[name] === "boolean");
    const on = flags.filter((name) => limits[name]).map((name) => fieldWording(name).label);
    const numbers = names.filter((name) => !flags.includes(name));
    const lines = numbers.map((name) => line(fieldWording(name).label, valueText(name, limits[name])));
    return on.length || !numbers.length ? [...lines, line(heading, on.join("; ") || "nothing")] : lines;
  });
}
