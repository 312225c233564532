// The one form that is open. It lies over the radio panel, so instruments, alarms and ABORT stay in reach.
// It keeps the aircraft that it was opened for, whatever is selected later.

import { ageText, now } from "../common/clock.js";
import { byId, capitalised, element, setProperty, setText } from "../common/dom.js";
import { modeText } from "../common/readout.js";
import { NoReply } from "../data/api.js";
import { store } from "../data/store.js";
import { hint, Mistake } from "./fields.js";

// Longer than a double click or a bouncing key.
const ARMING_S = 0.6;

const dialog = byId("sheet");
let current = null;
let opener = null;

/**
 * An *order* is `{vehicleId, text, send(confirm)}`: all that will be sent, fixed when it is made.
 * `prepare()` reads the form and makes one, or throws a Mistake. `update()` runs while the form shows.
 */
export function openForm({ title, vehicleId = null, content, verb, prepare, update }) {
  const sheet = present({
    title,
    vehicleId,
    content,
    verb,
    update,
    act: () => submit(sheet, prepare, false),
  });
  (dialog.querySelector("[data-first]") ?? dialog.querySelector("input, select") ?? sheet.button).focus();
}

/** The second gesture. */
export function askToConfirm(order, warning) {
  const { vehicleId, text } = order;
  const sheet = present({
    title: "Confirm a hazard",
    vehicleId,
    content: [element("p.order-text", {}, text), element("p", {}, warning)],
    verb: vehicleId === null ? "Confirm" : `${order.verb ?? "Confirm for"} aircraft ${vehicleId}`,
    isHazard: true,
    act: () => submit(sheet, () => order, true),
  });
  // Not on a button, so that an Enter still held from the form neither confirms nor cancels.
  sheet.heading.focus();
}

export function closeSheet() {
  if (!current) return;
  const hadFocus = dialog.contains(document.activeElement);
  current = null;
  dialog.close();
  dialog.replaceChildren();
  if (hadFocus) opener?.focus();
}

function present({ title, vehicleId, content, verb, act, update, isHazard = false }) {
  if (!dialog.contains(document.activeElement)) opener = document.activeElement;
  const heading = element(
    "h2",
    { id: "sheet-title", tabIndex: -1 },
    title,
    vehicleId !== null && element("b", {}, `Aircraft ${vehicleId}`),
  );
  const button = element(isHazard ? "button.danger" : "button.primary", {}, verb);
  const cancel = element("button", { type: "button", onclick: closeSheet }, "Cancel");
  const [situation, problem] = [element("p.situation"), element("p.problem", { role: "alert" })];
  const sheet = {
    vehicleId,
    heading,
    button,
    cancel,
    situation,
    problem,
    update,
    readyAt: now() + (isHazard ? ARMING_S : 0),
  };

  button.onkeydown = (event) => {
    if (event.repeat) event.preventDefault();
  };
  const onsubmit = (event) => {
    event.preventDefault();
    if (isReady(sheet)) act();
  };
  const body = element("div.scroll", {}, ...content);
  // A hazard's button is not where the form's was, so that clicking twice in one place cannot confirm it.
  const ending = isHazard
    ? [element("footer", {}, button), element("footer", {}, hint("Tab, then Enter, confirms."), cancel)]
    : [element("footer", {}, button, cancel)];
  dialog.replaceChildren(element("form", { onsubmit }, heading, situation, body, problem, ...ending));
  dialog.className = isHazard ? "hazard" : "";
  current = sheet;
  showSheet();
  if (!dialog.open) dialog.show();
  return sheet;
}

const isReady = (sheet) => !sheet.isSending && !store.obstacle && now() >= sheet.readyAt;

async function submit(sheet, prepare, confirm) {
  let order;
  sheet.isSending = true;
  setText(sheet.problem, "");
  try {
    order = prepare();
    await order.send(confirm);
    if (current === sheet) closeSheet();
  } catch (error) {
    explain(sheet, order, error);
  } finally {
    sheet.isSending = false;
  }
}

function explain(sheet, order, error) {
  if (error instanceof Mistake) {
    setText(sheet.problem, error.message);
    error.input?.focus();
  } else if (error instanceof NoReply) {
    store.orders.note(order.vehicleId ?? "", order.text, "unknown", error.message);
    setText(sheet.problem, `${error.message} It may have been done: check before you ask again.`);
    sheet.button.hidden = true;
    sheet.readyAt = Infinity;
  } else if (!error.code) {
    throw error;
  } else if (current !== sheet) {
    store.orders.note(order.vehicleId ?? "", order.text, "refused", error.message);
  } else if (error.code === "needs-confirmation") {
    const [, subject, hazard] = error.message.match(/^(.*) needs "confirm": true: (.*)$/) ?? [];
    const warning = `${subject?.startsWith("waypoint") ? capitalised(subject) : "This"} ${hazard}.`;
    askToConfirm(order, hazard ? warning : error.message);
  } else {
    setText(sheet.problem, capitalised(error.message));
  }
}

export function showSheet() {
  if (!current) return;
  const [text, isDoubtful] = situation(current.vehicleId);
  setText(current.situation, text);
  setProperty(current.situation, "className", isDoubtful ? "situation late" : "situation");
  // Not `disabled`, which would drop it from the tab order while it arms.
  setProperty(current.button, "ariaDisabled", String(!isReady(current)));
  // Closing the form does not call back what has gone.
  setText(current.cancel, current.isSending || current.button.hidden ? "Close" : "Cancel");
  current.update?.();
}

function situation(vehicleId) {
  if (store.obstacle) return [store.obstacle, true];
  if (vehicleId === null) return ["", false];
  const vehicle = store.vehicles.get(vehicleId);
  if (!vehicle) return [`${vehicleId} is not on the polling list.`, true];
  const mode = vehicle.field("mode");
  const silence = Number.isFinite(vehicle.age)
    ? `was last heard ${ageText(vehicle.age)} ago`
    : "has never been heard";
  const doubts = [
    store.selectedId !== vehicleId && `This is for ${vehicleId}, not for the selected ${store.selectedId}.`,
    vehicle.isStale ? `It ${silence}.` : mode.isStale && "Its mode is not known.",
  ].filter(Boolean);
  return doubts.length ? [doubts.join(" "), true] : [`Its mode is now: ${modeText(mode.value)}`, false];
}
