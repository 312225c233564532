// The one way by which a plan goes up: on the map, with the station's findings and what it replaces.

import { element } from "../common/dom.js";
import { findingList } from "../common/findings.js";
import { vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { finished } from "../data/transfers.js";
import { openCommand } from "../forms/command.js";
import { hint, isExpected } from "../forms/fields.js";
import { closeSheet, isSheetOpen, openForm } from "../forms/sheet.js";
import { drawFindings, drawReplaced } from "../map/draft.js";
import { fit } from "../map/view.js";
import { checkPlan, faultsIn, measuresText, planBody } from "./check.js";
import { emptyPlan } from "./draft.js";
import { limitsToSet, missionOf, moveToFreeSlots } from "./edits.js";
import { attempt, notify } from "./notice.js";
import { rangesText } from "./routes.js";

const PATIENCE_S = 15;
const LIMIT_NAMES = {
  autoland_waypoint: "“Land” will start at waypoint",
  lost_comms_waypoint: "The lost-link waypoint will be",
};

export async function openReview(draft) {
  const { vehicleId, plan } = draft;
  const check = await checkPlan(vehicleId, plan);
  if (draft.plan !== plan || store.selectedId !== vehicleId || isSheetOpen()) return;

  const present = store.selected?.limits;
  const limits = limitsToSet(plan, present);
  const limitLines = Object.entries(limits).map(
    ([name, index]) => `${LIMIT_NAMES[name]} ${index}${present ? ` (now ${present[name] ?? "none"})` : ""}.`,
  );
  const findings = findingList();
  findings.show(faultsIn(check));
  const renumber = () => {
    closeSheet();
    attempt(() => (draft.change(moveToFreeSlots), openReview(draft)));
  };
  const replaced = rangesText(check.replaced.map(({ index }) => index));
  const count = `${plan.waypoints.length} waypoint${plan.waypoints.length === 1 ? "" : "s"}`;
  const content = [
    element("p.order-text", {}, `${count}: ${rangesText(plan.waypoints.map(({ index }) => index))}`),
    element("p", {}, measuresText(check)),
    replaced
      ? element(
          "p.replaces",
          {},
          element("span", {}, `It replaces ${replaced} aboard, crossed out on the map.`),
          element("button", { type: "button", onclick: renumber }, "Use free slots instead"),
        )
      : element(
          "p",
          {},
          store.plan?.complete
            ? "It replaces no waypoint aboard."
            : "The plan aboard is not fully known, so it may replace waypoints.",
        ),
    ...limitLines.map((line) => element("p", {}, line)),
    faultsIn(check).length ? findings.node : element("p.good", {}, "✓ The check found no fault."),
    hint("An upload starts no new route, but a change to the one being flown counts at once."),
  ].filter(Boolean);

  async function send(confirm) {
    const path = vehiclePath(vehicleId, `plan?confirm=${confirm}`);
    const transfer = await store.change("PUT", path, { body: planBody(plan), patienceS: PATIENCE_S });
    complete(draft, plan, transfer, limits);
  }
  // The limits are set after the upload, when the form has gone, so they are confirmed with it.
  const hazard = limitLines.length ? { text: limitLines.join(" "), findings: check.findings } : null;
  const draw = (view) => (drawReplaced(view, check.replaced), drawFindings(view, faultsIn(check)));
  fit([...plan.waypoints, ...check.replaced]);
  openForm({
    title: "Review the upload",
    vehicleId,
    content,
    verb: `Upload to ${vehicleId}`,
    tool: { draw },
    prepare: () => ({ vehicleId, text: `Upload ${count}`, verb: "Upload to", send, hazard }),
  });
}

async function complete(draft, plan, transfer, limits) {
  const { vehicleId } = draft;
  notify(`Uploading to ${vehicleId}…`, "busy");
  const upload = await finished(transfer);
  if (upload.state !== "done")
    return notify(`The upload to ${vehicleId} did not finish: ${upload.reason}. The draft is kept.`);
  const failure = Object.keys(limits).length > 0 && (await setLimits(vehicleId, limits));
  if (failure) {
    const text = `${vehicleId} has the waypoints, but its landing and lost-link settings were not confirmed: ${failure}.`;
    store.orders.note(vehicleId, "Landing and lost-link settings", "failed", failure);
    return notify(`${text} Upload again.`);
  }
  await store.fetchPlan(vehicleId);
  if (draft.plan === plan) draft.change((uploaded) => Object.assign(uploaded, emptyPlan()));
  const [first] = missionOf(plan);
  const onclick = () =>
    openCommand(
      vehicleId,
      "Fly the plan",
      { type: "TRACK" },
      { values: { waypoint: first.index, go_to: true } },
    );
  notify(
    `✓ ${vehicleId} has the plan.`,
    "good",
    first && element("button", { onclick }, `Fly it from waypoint ${first.index}…`),
  );
}

/** Returns why it failed, if it did. */
async function setLimits(vehicleId, limits) {
  try {
    const body = { limits, confirm: true };
    const { state, reason } = await finished(
      await store.change("PATCH", vehiclePath(vehicleId, "limits"), { body }),
    );
    return state === "done" ? null : reason;
  } catch (error) {
    if (!isExpected(error)) throw error;
    return error.message;
  }
}
