// All that the page knows of the station, fed by two WebSockets: the fleet, and the selected vehicle in full.

import { request, tryToGet, vehiclePath } from "./api.js";
import { Events } from "./events.js";
import { Orders } from "./orders.js";
import { FeedQuality, Frames } from "./frames.js";
import { Socket } from "./socket.js";
import { token } from "./token.js";
import { Vehicle } from "./vehicle.js";

const TOPICS = ["vehicles", "events", "commands", "transfers", "station", "frames"];
const FLEET_RATE_HZ = 5;
const DETAIL_RATE_HZ = 20;
const PLAN_INTERVAL_MS = 2000;
const DEADLINE_S = 3;
const byName = new Intl.Collator("en", { numeric: true }).compare;

class Store {
  /** In the order of the fleet list, which never depends on a vehicle's state. */
  vehicles = new Map();
  station = null;
  isReplay = false;
  events = new Events();
  orders = new Orders();
  frames = new Frames();
  feedQuality = new FeedQuality();
  /** Only the operator changes it, even if the vehicle goes, so the buttons never turn to another. */
  selectedId = null;
  /** Of the selected vehicle. */
  plan = null;
  /** The OpenAPI schemas and the map's description; read again after each reconnection. */
  schemas = null;
  map = null;

  socket = new Socket(
    (message, at) => this.#receive(message, at),
    () => this.#onPulse(),
  );
  #detail = new Socket((message, at) => this.#receiveDetail(message, at));
  #onPulse = null;
  #followedId = null;
  #needsDescriptions = true;

  /** `onPulse` is called at each heartbeat, and when the connection closes. */
  start(onPulse) {
    this.#onPulse = onPulse;
    this.socket.subscribe({ topics: TOPICS, rate_hz: FLEET_RATE_HZ });
    // On a timer, so that a held arrow key stays within the station's limit on messages.
    setInterval(() => this.#followSelection(), 150);
    setInterval(() => this.#fetch(), PLAN_INTERVAL_MS);
  }

  get isInContact() {
    return this.socket.isLive;
  }

  get selected() {
    return this.vehicles.get(this.selectedId) ?? null;
  }

  /** Why nothing can be changed just now, or null. */
  get obstacle() {
    if (!this.isInContact) return "There is no contact with the station.";
    if (this.isReplay) return "This is a replay.";
    return token.value ? null : "Enter the token first.";
  }

  /** With a deadline, so that a request held up by the network or a frozen station is not acted on late. */
  change(method, path, { body, headers } = {}) {
    const deadline = (this.socket.stationTime + DEADLINE_S).toFixed(3);
    return request(method, path, { body, headers: { ...headers, "Groundstation-Deadline": deadline } });
  }

  /** After a jump in a replay, trails and charts would join two different times. */
  forgetHistory() {
    this.vehicles.clear();
    this.socket.refresh();
  }

  select(id) {
    if (id !== this.selectedId) [this.selectedId, this.plan] = [id, null];
  }

  #receive(message, at) {
    this.isReplay = message.replay;
    if (message.station) {
      this.station = { ...message.station, at };
      this.feedQuality.update(message.station.services);
    }
    switch (message.type) {
      case "snapshot":
        return this.#restart(message, at);
      case "vehicles":
        return this.#updateVehicles(message.vehicles, message.removed, at);
      case "events":
        return this.events.merge(message.events, at);
      case "commands":
      case "transfers":
        return this.orders.merge(message[message.type], at);
      case "frames":
        return this.frames.add(message.frames, at - message.time_s);
      case "heartbeat":
        return this.#onPulse();
      case "missed":
        if (message.topic !== "frames") this.socket.refresh();
    }
  }

  #restart(snapshot, at) {
    // A replay's values must not end up in the history of a live aircraft, nor the other way round.
    const kept = new Set(snapshot.vehicles.map((view) => view.id));
    const gone = [...this.vehicles.values()].filter(
      ({ id, view }) => !kept.has(id) || view.replay !== snapshot.replay,
    );
    this.#updateVehicles(
      snapshot.vehicles,
      gone.map(({ id }) => id),
      at,
    );
    this.events.replace(snapshot.events, at);
    this.orders.replace([...snapshot.commands, ...snapshot.transfers], at);
    this.frames.clear();
    this.#needsDescriptions = true;
    this.#fetch();
  }

  #updateVehicles(views, removed, at) {
    for (const id of removed) this.vehicles.delete(id);
    const count = this.vehicles.size;
    for (const view of views) {
      if (!this.vehicles.has(view.id))
        this.vehicles.set(view.id, new Vehicle(view.id, () => this.isInContact));
      this.vehicles.get(view.id).update(view, at);
    }
    if (this.vehicles.size === count) return;
    this.vehicles = new Map([...this.vehicles].sort(([one], [other]) => byName(one, other)));
    this.selectedId ??= this.vehicles.keys().next().value;
  }

  #receiveDetail(message, at) {
    for (const view of message.vehicles ?? []) this.vehicles.get(view.id)?.update(view, at);
  }

  #followSelection() {
    if (this.selectedId === this.#followedId) return;
    const vehicles = [(this.#followedId = this.selectedId)];
    this.#detail.subscribe({ topics: ["vehicles"], vehicles, rate_hz: DETAIL_RATE_HZ, messages: true });
    this.#fetchPlan();
  }

  async #fetch() {
    if (!this.isInContact) return;
    this.#fetchPlan();
    if (!this.#needsDescriptions) return;
    this.#needsDescriptions = false;
    const [document, map] = await Promise.all([tryToGet("openapi.json"), tryToGet("map")]);
    this.schemas = document?.components.schemas ?? this.schemas;
    this.map = map ?? this.map;
    this.#needsDescriptions ||= !document || !map;
  }

  /** What the station last heard; this sends nothing over the radio. */
  async #fetchPlan() {
    const vehicle = this.selected;
    if (!vehicle?.isCommandable) {
      this.plan = null;
      return;
    }
    const plan = await tryToGet(vehiclePath(vehicle.id, "plan"));
    if (plan && vehicle.id === this.selectedId) this.plan = plan;
  }
}

export const store = new Store();
