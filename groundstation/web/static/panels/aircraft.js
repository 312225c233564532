// The selected vehicle's name and numbers.

import { ageText, now } from "../common/clock.js";
import { byId, setProperty, setText } from "../common/dom.js";
import { hasPosition, rangeAndBearing } from "../common/geography.js";
import { addReadout, fixText, modeText, older, Readout } from "../common/readout.js";
import { amount, bearing, datumText, distanceText, fixed, MISSING, unitOf } from "../common/units.js";
import { store } from "../data/store.js";

// Each gives the arguments of Readout.show.
const measure = (quantity, name) => (vehicle) => {
  const reading = vehicle.field(name);
  return [reading, amount(quantity, reading.value), unitOf(quantity).symbol];
};
const direction = (name) => (vehicle) => [vehicle.field(name), bearing(vehicle.view[name])];

const NUMBERS = {
  "numbers-left": {
    Airspeed: measure("speed", "indicated_airspeed_mps"),
    "Ground speed": measure("speed", "ground_speed_mps"),
    Heading: direction("yaw_deg"),
  },
  "numbers-right": {
    Height: measure("height", "height_m"),
    Climb: measure("climb", "climb_rate_mps"),
    Course: direction("course_deg"),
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
      return [older(fix, satellites), fixText(fix.value), count, fix.value === "none" ? "warning" : ""];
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
    Fuel: ({ telemetry }) => [telemetry, fixed(telemetry.value?.fuel_kg, 2), "kg"],
    Engine: ({ telemetry }) => [telemetry, fixed(telemetry.value?.left_rpm), "rpm"],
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
const heightLabel = readouts.find(({ label }) => label === "Height").readout.label;
const mode = new Readout("span");
const contact = new Readout("span");
byId("aircraft-mode").append(mode.node);
byId("aircraft-contact").append(contact.node);

export function showAircraft() {
  const vehicle = store.selected;
  setText(byId("aircraft-name"), store.selectedId ?? "No vehicle");
  setProperty(byId("instruments"), "hidden", !vehicle);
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
  else contact.show({}, view.link ? `${view.format} on ${view.link}` : view.format);
  setText(heightLabel, view.height_m === null ? "Height" : `Height ${datumText(view.height_datum)}`);
  for (const { read, readout } of readouts) readout.show(...read(vehicle));
}
