// The altimeter setting: typed as a pressure, or worked out from the field's elevation.

import { element, option, setProperty, setText } from "../common/dom.js";
import { fixed, withUnit } from "../common/units.js";
import { store } from "../data/store.js";
import { WAYPOINT_LIMITS } from "../plan/routes.js";
import { makeOrder, settingForm } from "./command.js";
import { choiceField, hint, makeField, Mistake, numberField } from "./fields.js";
import { openForm } from "./sheet.js";

const HPA_PA = 100;
const INHG_PA = 3386.389;
// The standard atmosphere: pressure is that at sea level times (1 - altitude / SCALE_M) ** EXPONENT.
const SCALE_M = 44330.8;
const EXPONENT = 5.25588;

export const pressureText = (pascals) =>
  `${fixed(pascals / HPA_PA, 1)} hPa, ${fixed(pascals / INHG_PA, 2)} inHg`;

/** The setting under which an altimeter that reads `reading` under `setting` would read `wanted`. */
export const settingFor = (setting, reading, wanted) =>
  setting * ((SCALE_M - reading) / (SCALE_M - wanted)) ** EXPONENT;

const readingUnder = (other, setting, reading) =>
  SCALE_M - (SCALE_M - reading) * (setting / other) ** (1 / EXPONENT);

export function openAltimeter(vehicleId) {
  const vehicle = store.vehicles.get(vehicleId);
  const present = vehicle.altimeter;
  const { properties, names } = settingForm(vehicleId, present);
  const { minimum, maximum } = properties.pressure_pa;
  const pressure = (name, size, decimals) => {
    const field = numberField(
      name,
      { minimum: Math.ceil(minimum / size), maximum: Math.floor(maximum / size) },
      Number((present.pressure_pa / size).toFixed(decimals)),
    );
    return { field, pascals: () => size * field.read() };
  };
  const elevation = numberField("field_altitude_m", WAYPOINT_LIMITS.altitude_m);
  const ways = {
    hPa: pressure("qnh_hpa", HPA_PA, 1),
    inHg: pressure("qnh_inhg", INHG_PA, 2),
    "field elevation": { field: elevation, pascals: fromElevation },
  };
  const way = choiceField(
    "set_by",
    Object.keys(ways).map((name) => option(name)),
  );
  const flags = names
    .filter((name) => properties[name].type === "boolean" && name in present)
    .map((name) => makeField(name, { type: "boolean" }, false));
  for (const flag of flags) flag.set(present[flag.name]);
  const outcome = element("p.preview", { role: "status" });

  function fromElevation() {
    const [flying, { value, isStale }] = [vehicle.field("flying"), vehicle.telemetry];
    if (flying.value !== false || flying.isStale)
      throw new Mistake("This way needs an aircraft that stands on the field.");
    if (isStale || !Number.isFinite(value?.baro_altitude_m))
      throw new Mistake("The aircraft's baro altitude is not known.");
    const pascals = settingFor(vehicle.altimeter.pressure_pa, value.baro_altitude_m, elevation.read());
    if (pascals < minimum || pascals > maximum)
      throw new Mistake("No real pressure gives that elevation. Check its unit.", elevation.input);
    return pascals;
  }

  function describe(pascals) {
    const reading = vehicle.telemetry.value?.baro_altitude_m;
    const then = readingUnder(pascals, vehicle.altimeter.pressure_pa, reading);
    return `${pressureText(pascals)}. The baro altitude goes from ${withUnit("height", reading)} to about ${withUnit("height", then)}.`;
  }

  function update() {
    for (const [name, { field }] of Object.entries(ways))
      setProperty(field.node, "hidden", name !== way.read());
    try {
      setText(outcome, describe(ways[way.read()].pascals()));
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      setText(outcome, error.message);
    }
  }

  function prepare() {
    const pressure_pa = Math.round(ways[way.read()].pascals());
    const others = Object.fromEntries(flags.map((flag) => [flag.name, flag.read()]));
    return {
      ...makeOrder(vehicleId, { type: "ALTIMETER_SETTING", pressure_pa, ...others }),
      text: `Altimeter ${describe(pressure_pa)}`,
    };
  }
  const content = [
    way.node,
    ...Object.values(ways).map(({ field }) => field.node),
    outcome,
    ...flags.map(({ node }) => node),
    hint("In flight, the aircraft climbs or descends by the difference."),
  ];
  openForm({ title: "Altimeter", vehicleId, content, verb: `Send to ${vehicleId}`, prepare, update });
}
