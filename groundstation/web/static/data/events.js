// The latest events, and the alarms that stand.

import { request } from "./api.js";

const RECENT = 100;
const STANDING = 500;
const SAME_MOMENT_S = 5;

export class Events {
  #events = new Map();
  #orphans = 0;

  /** Newest first. */
  get alarms() {
    return this.#newestFirst().filter((event) => event.needs_acknowledgement);
  }

  get others() {
    return this.#newestFirst().filter((event) => !event.needs_acknowledgement);
  }

  /** A restarted station forgets its alarms and reuses their ids. With `keepsAlarms`, they stand here until acknowledged. */
  replace(events, at, keepsAlarms) {
    const alarms = keepsAlarms ? this.alarms : [];
    this.#events.clear();
    this.merge(events, at);
    for (const alarm of alarms) {
      const twin = this.#events.get(alarm.id);
      if (twin?.text === alarm.text && Math.abs(twin.at - alarm.at) < SAME_MOMENT_S) continue;
      const id = alarm.isOrphan ? alarm.id : `orphan ${++this.#orphans}`;
      this.#events.set(id, { ...alarm, id, isOrphan: true });
    }
  }

  merge(events, at) {
    for (const event of events) {
      const known = this.#events.get(event.id);
      this.#events.set(event.id, { ...event, at: known?.at ?? at - event.age_s });
    }
    for (const { id } of [...this.others.slice(RECENT), ...this.alarms.slice(STANDING)])
      this.#events.delete(id);
  }

  async acknowledge(alarm) {
    if (!alarm.isOrphan) await request("POST", `events/${alarm.id}/acknowledge`);
    alarm.needs_acknowledgement = false;
  }

  /** By id, which is exact, where both have a number for one. */
  #newestFirst() {
    return [...this.#events.values()].sort((one, other) => other.id - one.id || other.at - one.at);
  }
}
