// All that the page knows of the station, fed by two WebSockets: the fleet, and the selected vehicle in full.

import { now } from "../common/clock.js";
import { byName } from "../common/dom.js";
import { project } from "../common/geography.js";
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
const OTHER_PLANS_AT_ONCE = 8;
// Well within the time that a trail covers, so that the two always meet.
const TRACK_INTERVAL_S = 60;
const USUAL_SLOTS = 100;
const DEADLINE_S = 3;

const kindOf = (vehicle) =>
  ["firmware", "controller", "controller_version", "waypoint_slots"]
    .map((name) => vehicle?.view[name])
    .join();

class Store {
  /** In order of name. */
  vehicles = new Map();
  station = null;
  isReplay = false;
  events = new Events();
  orders = new Orders();
  frames = new Frames();
  feedQuality = new FeedQuality();
  /** Only the operator changes it, even if the vehicle goes, so the buttons never turn to another. */
  selectedId = null;
  /** The plans aboard, by vehicle. A plan is replaced only when its waypoints have changed. */
  plans = new Map();
  /** Whether to keep every aircraft's plan current, and not only the selected one's. */
  wantsAllPlans = false;
  /** The OpenAPI schemas, the map's description and the range boundary; read again after each reconnection. */
  schemas = null;
  map = null;
  boundary = null;

  socket = new Socket(
    (message, at) => this.#receive(message, at),
    () => this.#onPulse(),
  );
  #detail = new Socket((message, at) => this.#receiveDetail(message, at));
  #commandSchemas = new Map();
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

  get plan() {
    return this.plans.get(this.selectedId) ?? null;
  }

  get planAge() {
    return this.plan.age_s + now() - this.plan.at;
  }

  /** What the selected aircraft holds and uses, as `freeSlots` wants it. */
  get aboard() {
    const { view, status, limits } = this.selected ?? {};
    const waypoints = this.plan?.waypoints ?? [];
    // Until the limits say which landing pattern is in use, all are kept.
    const landings = limits ? [] : waypoints.filter((each) => each.landing_point).map(({ index }) => index);
    const starts = [
      status?.value?.waypoint_to,
      view?.guidance?.resume_waypoint,
      limits?.lost_comms_waypoint,
      limits?.autoland_waypoint,
      ...landings,
    ];
    return {
      slotCount: view?.waypoint_slots ?? USUAL_SLOTS,
      waypoints,
      starts: starts.filter(Number.isInteger),
    };
  }

  /** By type, the commands that this aircraft's firmware takes; null until they have been read. */
  commandSchemas(id) {
    return this.#commandSchemas.get(kindOf(this.vehicles.get(id))) ?? null;
  }

  /** Why nothing can be changed just now, or null. */
  get obstacle() {
    if (!this.isInContact) return "There is no contact with the station.";
    if (this.isReplay) return "This is a replay.";
    return token.value ? null : "Enter the token first.";
  }

  /** With a deadline, so that a request held up by the network or a frozen station is not acted on late. */
  change(method, path, { headers, ...options } = {}) {
    const deadline = (this.socket.stationTime + DEADLINE_S).toFixed(3);
    return request(method, path, { ...options, headers: { ...headers, "Groundstation-Deadline": deadline } });
  }

  /** After a jump in a replay, trails and charts would join two different times. */
  #forgetHistory() {
    this.vehicles.clear();
    this.plans.clear();
    this.socket.refresh();
  }

  select(id) {
    this.selectedId = id;
  }

  #receive(message, at) {
    this.isReplay = message.replay;
    if (message.station) {
      const hasJumped = this.station && this.station.replay?.seeks !== message.station.replay?.seeks;
      if (hasJumped) this.#forgetHistory();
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
    this.events.replace(snapshot.events, at, !snapshot.replay);
    this.orders.replace([...snapshot.commands, ...snapshot.transfers], at);
    this.frames.clear();
    this.#needsDescriptions = true;
    this.#fetch();
  }

  #updateVehicles(views, removed, at) {
    for (const id of removed) {
      this.vehicles.delete(id);
      this.plans.delete(id);
    }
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
    this.#fetch();
  }

  async #fetch() {
    if (!this.isInContact) return;
    this.fetchPlan(this.selectedId);
    this.#fetchCommandSchemas(this.selected);
    if (this.isReplay && this.selected) this.#fetchTrack(this.selected);
    if (this.wantsAllPlans) this.#fetchOldestPlans();
    if (!this.#needsDescriptions) return;
    this.#needsDescriptions = false;
    const [document, map, boundary] = await Promise.all(
      ["openapi.json", "map", "boundary"].map((path) => tryToGet(path)),
    );
    this.schemas = document?.components.schemas ?? this.schemas;
    this.map = map ?? this.map;
    this.boundary = boundary ?? this.boundary;
    this.#needsDescriptions ||= !document || !map || !boundary;
  }

  async #fetchCommandSchemas(vehicle) {
    const kind = kindOf(vehicle);
    if (!vehicle?.isCommandable || this.isReplay || this.#commandSchemas.has(kind)) return;
    const schemas = await tryToGet(vehiclePath(vehicle.id, "command-schemas"));
    if (schemas && kindOf(vehicle) === kind) this.#commandSchemas.set(kind, schemas);
  }

  async #fetchTrack(vehicle) {
    if (now() - vehicle.track.at < TRACK_INTERVAL_S) return;
    vehicle.track.at = now();
    const track = await tryToGet(vehiclePath(vehicle.id, "track"));
    if (track) vehicle.track.points = track.points.map(project);
  }

  #fetchOldestPlans() {
    const fetchedAt = ({ id }) => this.plans.get(id)?.at ?? 0;
    const others = [...this.vehicles.values()].filter(
      (each) => each.view.format === "piccolo" && each !== this.selected,
    );
    others.sort((one, other) => fetchedAt(one) - fetchedAt(other));
    for (const { id } of others.slice(0, OTHER_PLANS_AT_ONCE)) this.fetchPlan(id);
  }

  /** What the station last heard; this sends nothing over the radio. */
  async fetchPlan(id) {
    if (this.vehicles.get(id)?.view.format !== "piccolo") return;
    const plan = await tryToGet(vehiclePath(id, "plan"));
    if (!plan || !this.vehicles.has(id)) return;
    const [known, text] = [this.plans.get(id), JSON.stringify([plan.waypoints, plan.complete])];
    this.plans.set(
      id,
      Object.assign(known?.text === text ? known : plan, { age_s: plan.age_s, at: now(), text }),
    );
  }
}

export const store = new Store();
