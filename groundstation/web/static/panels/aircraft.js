// The selected vehicle's name and numbers.

import { ageText, durationText, now } from "../common/clock.js";
import { byId, inWords, option, Rows, setChoice, setProperty, setText } from "../common/dom.js";
import { hasPosition, rangeAndBearing } from "../common/geography.js";
import { addReadout, fixText, hasNoFix, modeText, older, Readout } from "../common/readout.js";
import { amount, bearing, datumText, distanceText, fixed, MISSING, unitOf } from "../common/units.js";
import { store } from "../data/store.js";
import { SPEEDS } from "../data/vehicle.js";

const GROUNDS = { terrain: "ground", field: "field", station: "station" };

// Each gives the arguments of Readout.show.
const measure = (quantity, name) => (vehicle) => {
  const reading = vehicle.field(name);
  return [reading, amount(quantity, reading.value), unitOf(quantity).symbol];
};
const direction = (name) => (vehicle) => [vehicle.field(name), bearing(vehicle.view[name])];

const airspeedField = ({ speedField }) =>
  speedField === "ground_speed_mps" ? "indicated_airspeed_mps" : speedField;

const NUMBERS = {
  "numbers-left": {
    Airspeed: (vehicle) => measure("speed", airspeedField(vehicle))(vehicle),
    "Ground speed": measure("speed", "ground_speed_mps"),
    Heading: direction("yaw_deg"),
  },
  "numbers-right": {
    Height: (vehicle) => [vehicle.height, amount("height", vehicle.height.value), unitOf("height").symbol],
    "Above ground": (vehicle) => [
      vehicle.height,
      amount("height", vehicle.view.height_agl_m),
      unitOf("height").symbol,
    ],
    Climb: measure("climb", "climb_rate_mps"),
  },
  numbers: {
    Battery: (vehicle) => {
      const [volts, amps] = [vehicle.field("main_voltage_v"), vehicle.field("main_current_a")];
      return [
        older(volts, amps),
        fixed(volts.value, 1),
        amps.value === null ? "V" : `V ${fixed(amps.value, 1)} A`,
      ];
    },
    GPS: (vehicle) => {
      const [fix, satellites] = [vehicle.field("gps_fix"), vehicle.field("satellites_tracked")];
      const count = satellites.value === null ? "" : `${satellites.value} sat`;
      return [older(fix, satellites), fixText(fix.value), count, hasNoFix(fix.value) ? "warning" : ""];
    },
    Signal: ({ status, radioReport }) => {
      if (status.value) return [status, fixed(status.value.rssi_dbm), "dBm"];
      return [radioReport, fixed(radioReport.value?.downlink_quality_percent), "% down"];
    },
    "Baro altitude": ({ telemetry }) => [
      telemetry,
      amount("height", telemetry.value?.baro_altitude_m),
      `${unitOf("height").symbol} MSL`,
    ],
    Fuel: ({ telemetry }) => {
      const { fuel_kg, charge_wh } = telemetry.value ?? {};
      return charge_wh === undefined
        ? [telemetry, fixed(fuel_kg, 2), "kg"]
        : [telemetry, fixed(charge_wh), "Wh"];
    },
    Engine: ({ telemetry }) => [telemetry, fixed(telemetry.value?.left_rpm), "rpm"],
    "Flight time": (vehicle) => [vehicle.field("mode"), durationText(vehicle.view.flight_time_s)],
    Endurance: (vehicle) => [vehicle.telemetry, durationText(vehicle.view.endurance_s)],
    Course: direction("course_deg"),
    "Wind from": ({ telemetry }) => {
      const { wind_from_south_mps: south, wind_from_west_mps: west } = telemetry.value ?? {};
      if (!Number.isFinite(south) || !Number.isFinite(west)) return [telemetry, MISSING];
      if (!south && !west) return [telemetry, "calm"];
      const speed = `${amount("speed", Math.hypot(south, west))} ${unitOf("speed").symbol}`;
      return [telemetry, bearing((Math.atan2(-west, -south) * 180) / Math.PI), speed];
    },
    "From station": (vehicle) => {
      if (!vehicle.lastFix || !hasPosition(store.station.base)) return [{}, MISSING];
      const [metres, degrees] = rangeAndBearing(store.station.base, vehicle.lastFix);
      return [vehicle.reading(null, now() - vehicle.lastFix.at), bearing(degrees), distanceText(metres)];
    },
    Position: (vehicle) => {
      const fix = vehicle.lastFix;
      if (!fix) return [{}, MISSING];
      return [
        vehicle.reading(null, now() - fix.at),
        `${fixed(fix.latitude_deg, 5)} ${fixed(fix.longitude_deg, 5)}`,
      ];
    },
  },
};

const readouts = Object.entries(NUMBERS).flatMap(([list, numbers]) =>
  Object.entries(numbers).map(([label, read]) => {
    const readout = addReadout(byId(list), label);
    readout.group.dataset.number = label;
    return { label, read, readout };
  }),
);
const [speedLabel, heightLabel, groundLabel] = ["Airspeed", "Height", "Above ground"].map(
  (name) => readouts.find(({ label }) => label === name).readout.label,
);
const mode = new Readout("span");
const contact = new Readout("span");
byId("aircraft-mode").append(mode.node);
byId("aircraft-contact").append(contact.node);

const choice = byId("aircraft-choice");
const choices = new Rows(choice, String, (id) => ({ node: option(id), update() {} }));
choice.onchange = () => store.select(choice.value);

export function showAircraft() {
  const vehicle = store.selected;
  choices.show([...store.vehicles.keys()]);
  setChoice(choice, vehicle?.id ?? "");
  setText(byId("aircraft-name"), store.selectedId ?? "No vehicle");
  for (const id of ["instruments", "readings"]) setProperty(byId(id), "hidden", !vehicle);
  if (!vehicle) {
    mode.show({}, "");
    contact.show({}, store.selectedId === null ? "" : "no longer listed", "", "late");
    return;
  }
  const { view, age, isStale } = vehicle;
  mode.show(vehicle.field("mode"), modeText(view.mode));
  const heard = Number.isFinite(age) ? `heard ${ageText(age)} ago` : "never heard";
  if (view.lost) contact.show({}, `LOST, ${heard}`, "", "alarm");
  else if (isStale) contact.show({}, `STALE, ${heard}`, "", "late");
  else
    contact.show({}, [view.format, view.firmware, view.link && `on ${view.link}`].filter(Boolean).join(" "));
  setProperty(
    byId("aircraft-contact"),
    "title",
    view.controller ? `Controller: ${inWords(view.controller)}, version ${view.controller_version}` : "",
  );
  setText(
    heightLabel,
    vehicle.height.value === null ? "Height" : `Height ${datumText(vehicle.height.datum)}`,
  );
  setText(speedLabel, SPEEDS[airspeedField(vehicle)][1]);
  // Without terrain, it is above a field or a station that may lie far lower than the ground below.
  setText(groundLabel, `Above ${GROUNDS[view.ground_source] ?? "ground"}`);
  for (const { read, readout } of readouts) readout.show(...read(vehicle));
}
