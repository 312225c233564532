// One vehicle as last reported. Ages are worked out when asked for, so they grow when nothing arrives.

import { now } from "../common/clock.js";
import { hasPosition, project } from "../common/geography.js";

export const STALE_S = 3;
// A Piccolo sends its status every 2 s, and the long form, which has the targets and the leg, every 6 s.
const STATUS_STALE_S = 6;
const LONG_STATUS_STALE_S = 14;
const STATUS_FIELDS = new Set(["mode", "flying", "main_voltage_v", "main_current_a"]);
const SAMPLE_S = 0.5;
const SAMPLES = 600;

/** Each speed's abbreviation and name, the most telling first. */
export const SPEEDS = {
  indicated_airspeed_mps: ["IAS", "Airspeed"],
  true_airspeed_mps: ["TAS", "True airspeed"],
  ground_speed_mps: ["GS", "Ground speed"],
};

/** A bounded history of `{at, value}`. */
class Series {
  samples = [];

  add(at, value) {
    if (!Number.isFinite(at) || at - (this.samples.at(-1)?.at ?? -Infinity) < SAMPLE_S) return;
    if (this.samples.push({ at, value }) > SAMPLES) this.samples.shift();
  }
}

export class Vehicle {
  view = null;
  at = -Infinity;
  trail = new Series();
  /** In a replay, where it has flown since the recording began, and when that was fetched. */
  track = { points: [], at: -Infinity };
  history = Object.fromEntries(["height_m", ...Object.keys(SPEEDS)].map((name) => [name, new Series()]));
  /** Where it last had a fix: `{latitude_deg, longitude_deg, at}`. */
  lastFix = null;
  #messages = [];
  #longStatus = null;
  #datum = null;
  #isInContact;

  constructor(id, isInContact) {
    this.id = id;
    this.#isInContact = isInContact;
  }

  update(view, at) {
    if (view.messages) {
      this.#messages = Object.values(view.messages).map((message) => ({ message, at: at - message.age_s }));
      this.#longStatus = this.#newest(({ loop_targets }) => loop_targets) ?? this.#longStatus;
    }
    if (at < this.at) return;
    [this.view, this.at] = [view, at];
    const { value, datum } = this.height;
    if (value !== null && datum !== this.#datum) [this.history.height_m, this.#datum] = [new Series(), datum];
    const values = { ...view, height_m: value };
    for (const [name, series] of Object.entries(this.history))
      series.add(at - view.ages_s[name], values[name]);
    if (hasPosition(view)) {
      const { latitude_deg, longitude_deg } = view;
      this.lastFix = { latitude_deg, longitude_deg, at: at - view.ages_s.latitude_deg };
      this.trail.add(this.lastFix.at, project(view));
    }
  }

  get isCommandable() {
    return this.view.address !== undefined;
  }

  get age() {
    return (this.view.age_s ?? Infinity) + now() - this.at;
  }

  /** The names of what the aircraft reports as wrong, and of what the station finds. */
  get alerts() {
    return [...(this.view.alerts ?? []), ...(this.view.station_alerts ?? []).map(({ kind }) => kind)];
  }

  get isStale() {
    return this.reading(null, this.age).isStale;
  }

  /** The best of the speeds that it reports. */
  get speedField() {
    return Object.keys(SPEEDS).find((name) => Number.isFinite(this.view[name])) ?? "ground_speed_mps";
  }

  /** Above sea level where the station can tell, as plans and targets are; a reading, with its `datum`. */
  get height() {
    const { height_msl_m, height_m, height_datum } = this.view;
    const isAboveSea = Number.isFinite(height_msl_m);
    return {
      ...this.field("height_m"),
      value: isAboveSea ? height_msl_m : height_m,
      datum: isAboveSea ? "msl" : height_datum,
    };
  }

  /** A common field, as `{value, age, isStale}`. */
  field(name) {
    const age = (this.view.ages_s[name] ?? Infinity) + now() - this.at;
    return this.reading(this.view[name], age, STATUS_FIELDS.has(name) ? STATUS_STALE_S : STALE_S);
  }

  /** Messages arrive only while the vehicle is selected. */
  get telemetry() {
    return this.#latest("TELEMETRY_", STALE_S);
  }

  get status() {
    return this.#latest("SYSTEM_STATUS", STATUS_STALE_S);
  }

  get longStatus() {
    return this.#asReading(this.#longStatus, LONG_STATUS_STALE_S);
  }

  /** The mission limits as last heard, or null. They change only when someone sets them. */
  get limits() {
    return this.#latest("MISSION_LIMITS", Infinity).value;
  }

  get altimeter() {
    return this.#latest("ALTIMETER_SETTING", Infinity).value;
  }

  get loopEcho() {
    return this.#latest("AUTOPILOT_LOOP", Infinity);
  }

  get radioReport() {
    return this.#latest("CRSF_LINK", STALE_S);
  }

  reading(value, age, limit = STALE_S) {
    return { value, age, isStale: age > limit || !this.#isInContact() };
  }

  #latest(prefix, limit) {
    return this.#asReading(
      this.#newest(({ type, payload_hex }) => type.startsWith(prefix) && !payload_hex),
      limit,
    );
  }

  #newest(isWanted) {
    return this.#messages
      .filter(({ message }) => isWanted(message))
      .sort((one, other) => other.at - one.at)[0];
  }

  #asReading(entry, limit) {
    return this.reading(entry?.message ?? null, now() - (entry?.at ?? -Infinity), limit);
  }
}
