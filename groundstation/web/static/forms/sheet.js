// The one form that is open. The bottom bar, with the newest alarm and ABORT, stays in reach beside it.
// It keeps the aircraft that it was opened for, whatever is selected later.

import { ageText, now } from "../common/clock.js";
import { byId, capitalised, element, setProperty, setText } from "../common/dom.js";
import { findingList } from "../common/findings.js";
import { modeText } from "../common/readout.js";
import { NoReply } from "../data/api.js";
import { store } from "../data/store.js";
import { hint, isExpected, Mistake } from "./fields.js";

// Longer than a double click or a bouncing key.
const ARMING_S = 0.6;

const dialog = byId("sheet");
let current = null;
let opener = null;

/**
 * An *order* is `{vehicleId, text, send(confirm)}`: all that will be sent, fixed when it is made. With `hazard`,
 * `{text, findings}`, it is confirmed whatever the station thinks of it. `send` may return a function that opens
 * the next form.
 *
 * `prepare()` reads the form and makes an order, or throws a Mistake. A form that sends nothing to an aircraft has
 * `act()` in its place, and one with no `verb` has only Close. `update()` runs while the form shows, its button
 * waits for `isPrepared()`, and `tool` works the map meanwhile (see map/pointer.js).
 */
export function openForm({ vehicleId = null, prepare, act, startsOnButton = false, ...form }) {
  const sheet = present({
    ...form,
    vehicleId,
    isLocal: !prepare,
    act: () => submit(sheet, prepare ?? (() => ({ isLocal: true, send: act })), false),
  });
  const first = dialog.querySelector("[data-first]") ?? dialog.querySelector("input, select");
  ((!startsOnButton && first) || (form.verb ? sheet.button : sheet.cancel)).focus();
}

/** The second gesture. */
export function askToConfirm(order, warning, findings = [], tool = undefined) {
  const { vehicleId, text } = order;
  const list = findingList();
  list.show(findings);
  const sheet = present({
    title: "Confirm a hazard",
    vehicleId,
    content: [element("p.order-text", {}, text), element("p", {}, warning), list.node],
    verb: vehicleId === null ? "Confirm" : `${order.verb ?? "Confirm for"} aircraft ${vehicleId}`,
    isHazard: true,
    // The preview stays, but can no longer be moved.
    tool: { draw: tool?.draw },
    act: () => submit(sheet, () => order, true),
  });
  // Not on a button, so that an Enter still held from the form neither confirms nor cancels.
  sheet.heading.focus();
}

export const isSheetOpen = () => current !== null;
export const sheetTool = () => current?.tool ?? null;

export function closeSheet() {
  if (!current) return;
  const hadFocus = dialog.contains(document.activeElement);
  current = null;
  dialog.close();
  dialog.replaceChildren();
  // After the next redraw, until which the opener may be inert.
  if (hadFocus) setTimeout(() => current || document.activeElement !== document.body || opener?.focus());
}

function present({ title, vehicleId, content, verb, act, isHazard = false, ...rest }) {
  if (!dialog.contains(document.activeElement)) opener = document.activeElement;
  const heading = element(
    "h2",
    { id: "sheet-title", tabIndex: -1 },
    title,
    vehicleId !== null && element("b", {}, `Aircraft ${vehicleId}`),
  );
  const button = element(isHazard ? "button.danger" : "button.primary", { hidden: !verb }, verb);
  const cancel = element("button", { type: "button", onclick: closeSheet }, "Cancel");
  const [situation, problem] = [element("p.situation"), element("p.problem", { role: "alert" })];
  const sheet = {
    vehicleId,
    heading,
    button,
    cancel,
    situation,
    problem,
    ...rest,
    // A double click must neither confirm a hazard nor send what was to be looked at on the map first.
    readyAt: now() + (isHazard || rest.tool ? ARMING_S : 0),
  };

  button.onkeydown = (event) => {
    if (event.repeat) event.preventDefault();
  };
  const onsubmit = (event) => {
    event.preventDefault();
    sheet.update?.();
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

const isReady = (sheet) =>
  !sheet.isSending &&
  (sheet.isLocal || !store.obstacle) &&
  now() >= sheet.readyAt &&
  (sheet.isPrepared?.() ?? true);

async function submit(sheet, prepare, confirm) {
  let order;
  sheet.isSending = true;
  setText(sheet.problem, "");
  try {
    order = prepare();
    if (order.hazard && !confirm)
      return askToConfirm(order, order.hazard.text, order.hazard.findings, sheet.tool);
    const openNext = await order.send(confirm);
    if (current !== sheet) return;
    if (typeof openNext === "function") openNext();
    else closeSheet();
  } catch (error) {
    explain(sheet, order, error);
  } finally {
    sheet.isSending = false;
  }
}

function explain(sheet, order, error) {
  if (error instanceof Mistake || (order?.isLocal && isExpected(error))) {
    setText(sheet.problem, capitalised(error.message));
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
    // The message only repeats the findings, if there are any.
    askToConfirm(
      order,
      error.findings.length ? "" : hazard ? warning : error.message,
      error.findings,
      sheet.tool,
    );
  } else {
    setText(sheet.problem, capitalised(error.message));
  }
}

export function showSheet() {
  if (!current) return;
  current.update?.();
  const [text, isDoubtful] = situation(current.vehicleId);
  setText(current.situation, text);
  setProperty(current.situation, "className", isDoubtful ? "situation late" : "situation");
  // Not `disabled`, which would drop it from the tab order while it arms.
  setProperty(current.button, "ariaDisabled", String(!isReady(current)));
  // Closing the form does not call back what has gone.
  setText(current.cancel, current.isSending || current.button.hidden ? "Close" : "Cancel");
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
