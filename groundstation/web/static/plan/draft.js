// A plan being drawn for one aircraft. It has an undo history, and is kept in this browser until it is uploaded.

import { hasPosition } from "../common/geography.js";
import { store } from "../data/store.js";

const KEY = "groundstation.draft.v1.";
const UNDO_STEPS = 100;

/** `lostLink` is the index to make the lost-link waypoint, and `area` holds the corners of the survey. */
export const emptyPlan = () => ({ waypoints: [], lostLink: null, area: [] });

class Draft {
  /** Never altered, only replaced: whoever shows it can tell a change by identity. */
  plan = emptyPlan();
  selectedIndex = null;
  isSaved = true;
  #undo = [];
  #redo = [];
  #gesture = null;

  /** `vehicleId` is "" for a plan that is drawn with no aircraft selected. */
  constructor(vehicleId) {
    this.vehicleId = vehicleId;
    this.load();
  }

  get canUndo() {
    return this.#undo.length > 0;
  }

  get canRedo() {
    return this.#redo.length > 0;
  }

  get selected() {
    return this.plan.waypoints.find(({ index }) => index === this.selectedIndex) ?? null;
  }

  /** `edit(plan)` alters a copy, so one that throws changes nothing. The edits of one `gesture` undo as one. */
  change(edit, gesture = null) {
    const plan = structuredClone(this.plan);
    const result = edit(plan);
    if (!gesture || gesture !== this.#gesture) this.#undo = [...this.#undo, this.plan].slice(-UNDO_STEPS);
    this.#redo = [];
    this.#adopt(plan, gesture);
    return result;
  }

  undo() {
    if (!this.canUndo) return;
    this.#redo.push(this.plan);
    this.#adopt(this.#undo.pop());
  }

  redo() {
    if (!this.canRedo) return;
    this.#undo.push(this.plan);
    this.#adopt(this.#redo.pop());
  }

  load() {
    try {
      const saved = JSON.parse(localStorage.getItem(KEY + this.vehicleId)) ?? emptyPlan();
      const { waypoints, lostLink = null, area } = saved;
      if (waypoints.every(isWhole) && area.every(hasPosition)) this.plan = { waypoints, lostLink, area };
    } catch {
      // Storage is blocked or damaged: the draft starts empty.
    }
  }

  #adopt(plan, gesture = null) {
    [this.plan, this.#gesture] = [plan, gesture];
    try {
      if (plan.waypoints.length || plan.area.length)
        localStorage.setItem(KEY + this.vehicleId, JSON.stringify(plan));
      else localStorage.removeItem(KEY + this.vehicleId);
      this.isSaved = true;
    } catch {
      this.isSaved = false;
    }
  }
}

const isWhole = (waypoint) =>
  hasPosition(waypoint) && [waypoint.index, waypoint.next_index, waypoint.altitude_m].every(Number.isFinite);

const drafts = new Map();

// Another tab has changed it.
addEventListener("storage", ({ key }) => key?.startsWith(KEY) && drafts.get(key.slice(KEY.length))?.load());

/** The selected aircraft's. */
export function currentDraft() {
  const id = store.selected?.isCommandable === false ? "" : (store.selectedId ?? "");
  if (!drafts.has(id)) drafts.set(id, new Draft(id));
  return drafts.get(id);
}
