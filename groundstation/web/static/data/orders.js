// Commands and transfers, each followed until it ends.

import { now } from "../common/clock.js";

const KEPT = 100;
const ANSWER_WAIT_S = 30;
// An update may overtake the reply to the request that made the command.
const PROGRESS = new Map([
  ["queued", 0],
  ["sent", 1],
  ["running", 1],
  ["unknown", 2],
  ["delivered", 3],
]);

const progress = (order) => PROGRESS.get(order.state) ?? 4;
const isUndecided = (order) => progress(order) < 2;

export function awaitsAnswer(order) {
  if (order.state !== "delivered" || !order.expects_answer || order.objection) return false;
  return now() - order.changedAt < ANSWER_WAIT_S;
}

export const isOpen = (order) => isUndecided(order) || awaitsAnswer(order) || order.verifying === true;

export class Orders {
  #orders = new Map();
  #notes = 0;

  /** Those still open come first, then the newest. */
  get all() {
    return [...this.#orders.values()].sort((one, other) => isOpen(other) - isOpen(one) || other.at - one.at);
  }

  replace(orders, at) {
    const known = new Set(orders.map((order) => order.id));
    for (const order of this.#orders.values()) {
      if (!isUndecided(order) || known.has(order.id) || order.at > at) continue;
      Object.assign(order, { state: "unknown", reason: "the station lost track of it" });
    }
    this.merge(orders, at, true);
  }

  merge(orders, at, isHistory = false) {
    for (const order of orders) {
      // A transfer's own row speaks for the hundred commands that it may send.
      if (order.type && order.source.includes(", transfer ")) continue;
      const known = this.#orders.get(order.id);
      if (known && progress(order) < progress(known)) continue;
      const beganAt = known?.at ?? at - order.age_s;
      const changedAt = known?.state === order.state ? known.changedAt : isHistory ? beganAt : at;
      this.#orders.set(order.id, { ...order, at: beganAt, changedAt });
    }
    for (const { id } of this.all.slice(KEPT)) this.#orders.delete(id);
  }

  /** For a request that the station does not list, such as one that it refused or never answered. */
  note(vehicle, title, state, reason, warnings = []) {
    this.merge([{ id: `note ${++this.#notes}`, vehicle, title, state, reason, warnings, age_s: 0 }], now());
  }
}
