// The plan that an aircraft holds: look at it, fetch it again, save it, or take a copy as the draft.

import { now } from "../common/clock.js";
import { element, setProperty, setText } from "../common/dom.js";
import { amount, fixed, unitOf } from "../common/units.js";
import { request, vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { makeOrder } from "../forms/command.js";
import { hint, Mistake } from "../forms/fields.js";
import { askToConfirm, openForm } from "../forms/sheet.js";
import { drawReplaced } from "../map/draft.js";
import { fit } from "../map/view.js";
import { emptyPlan } from "./draft.js";
import { saveButtons } from "./files.js";
import { notify } from "./notice.js";
import { actionsAt, byIndex, datumOf, rangesText, slotsInUse } from "./routes.js";

export function openAboard(draft) {
  const { vehicleId } = draft;
  const path = (rest) => vehiclePath(vehicleId, `plan${rest}`);
  const [table, state, problem] = [element("table.plan"), hint(""), element("p.problem", { role: "alert" })];
  const save = saveButtons(`plan-${vehicleId}`, (format) =>
    request("GET", path(`?format=${format}`), { read: "blob" }),
  );
  const onclick = () =>
    store.change("POST", path("/download")).then(
      (transfer) => (store.orders.merge([transfer], now()), setText(problem, "")),
      (error) => setText(problem, error.message),
    );
  const fetchButton = element("button", { type: "button", onclick }, "Fetch from aircraft");
  fetchButton.dataset.first = "";
  const tidyButton = element(
    "button",
    { type: "button", onclick: () => confirmDeletion(vehicleId, unused()) },
    "Delete unused…",
  );
  let shown = null;

  /** None unless it is known what the aircraft is flying, and what it may turn to. */
  function unused() {
    const { id, limits, status } = store.selected ?? {};
    if (id !== vehicleId || !limits || status.isStale || !isWhole()) return [];
    const inUse = slotsInUse(store.aboard);
    return shown.waypoints.filter(({ index }) => !inUse.has(index));
  }

  // A file or a draft with waypoints missing would pass for the whole plan.
  const isWhole = () => Boolean(shown?.complete && shown.waypoints.length);

  function update() {
    const plan = store.plans.get(vehicleId) ?? null;
    if (plan !== shown) table.replaceChildren(...tableRows(plan?.waypoints ?? []));
    shown = plan;
    setProperty(fetchButton, "disabled", Boolean(store.obstacle));
    setProperty(tidyButton, "disabled", Boolean(store.obstacle) || !unused().length);
    save.enable(isWhole());
    const lack = plan?.waypoints.length
      ? "Only part of the plan has been heard."
      : "The plan has not been fetched yet.";
    setText(state, plan?.complete ? `It holds ${plan.waypoints.length} waypoints.` : lack);
  }

  function act() {
    if (!isWhole()) throw new Mistake("Fetch the whole plan first.");
    const waypoints = structuredClone(shown.waypoints);
    const all = byIndex(waypoints);
    const broken = waypoints.filter(({ next_index }) => !all.has(next_index));
    for (const waypoint of broken) waypoint.next_index = waypoint.index;
    const lostLink = store.vehicles.get(vehicleId)?.limits?.lost_comms_waypoint;
    draft.change((plan) =>
      Object.assign(plan, emptyPlan(), { waypoints, lostLink: all.has(lostLink) ? lostLink : null }),
    );
    fit(waypoints);
    notify(
      broken.length
        ? `These led to an empty slot, and now lead to themselves: ${broken.map(({ index }) => index).join(", ")}.`
        : "",
    );
  }

  const content = [element("div.buttons", {}, fetchButton, tidyButton, state), problem, save.node, table];
  openForm({ title: "Plan aboard", vehicleId, content, verb: "Edit a copy", act, update });
}

function confirmDeletion(vehicleId, unused) {
  const waypoints = unused.map(({ index }) => index);
  const order = makeOrder(vehicleId, { type: "WAYPOINT_LIST", action: "delete", waypoints });
  // Unconfirmed, so that the station still stops it if the aircraft has turned to one of them meanwhile.
  const send = () =>
    order.send(false).catch((error) => Promise.reject(error.code ? new Mistake(error.message) : error));
  const warning =
    "The aircraft is not flying them, and they belong neither to its landing nor to its lost-link route.";
  askToConfirm(
    { vehicleId, text: `Delete waypoints ${rangesText(waypoints)}`, verb: "Delete from", send },
    warning,
    [],
    { draw: (view) => drawReplaced(view, unused) },
  );
}

function tableRows(waypoints) {
  if (!waypoints.length) return [];
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, String(cell))));
  const cellsOf = (waypoint) => [
    waypoint.index,
    waypoint.next_index,
    fixed(waypoint.latitude_deg, 5),
    fixed(waypoint.longitude_deg, 5),
    `${amount("height", waypoint.altitude_m)} ${datumOf(waypoint)}`,
    [...actionsAt(waypoint), ...(waypoint.orbit_radius_m ? ["orbit"] : [])].join(", "),
  ];
  const headings = ["No.", "Next", "Latitude", "Longitude", `Alt. ${unitOf("height").symbol}`, "Action"];
  return [row("th", headings), ...waypoints.map((waypoint) => row("td", cellsOf(waypoint)))];
}
