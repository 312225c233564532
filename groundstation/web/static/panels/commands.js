// What has become of each command and transfer.

import { timeOfDay } from "../common/clock.js";
import { byId, capitalised, element, inWords, Rows, setProperty, setText } from "../common/dom.js";
import { awaitsAnswer, isOpen } from "../data/orders.js";
import { store } from "../data/store.js";
import { describeCommand, fullLabel, valueText } from "../forms/wording.js";
import { showPane } from "./screens.js";

// The look of each state, and what it means.
const STATES = {
  queued: ["open", "… queued", "It waits for the radio."],
  sent: ["open", "… sent", "It has left, and is not yet acknowledged."],
  running: ["open", "… running", ""],
  delivered: ["good", "✓ delivered", "The aircraft received it."],
  confirmed: ["good", "✓ confirmed", "The aircraft answered."],
  done: ["good", "✓ done", ""],
  expired: ["bad", "✕ expired", "It never left."],
  cancelled: ["bad", "✕ cancelled", ""],
  failed: ["bad", "✕ failed", ""],
  refused: ["bad", "✕ refused", ""],
  unknown: ["bad", "? unknown", "It may have run: check the aircraft before you send it again."],
};

const rows = new Rows(byId("command-rows"), (order) => order.id, buildRow);
const latest = { what: element("span.clip"), state: element("span") };
byId("latest-command").append(latest.what, latest.state);
byId("latest-command").onclick = () => showPane("commands");

const titleOf = (order) =>
  order.title ?? (order.kind ? capitalised(inWords(order.kind)) : describeCommand(order.command));

export function showCommands() {
  const orders = store.orders.all;
  const open = orders.filter(isOpen).length;
  rows.show(orders);
  setText(byId("command-count"), open ? `${open} under way` : "");

  const newest = orders.reduce((one, other) => (other.at > one.at ? other : one), orders[0]);
  const [look, text] = newest ? stateOf(newest) : ["", ""];
  const why = newest && whyText(newest);
  setText(
    latest.what,
    newest ? `${newest.vehicle} ${titleOf(newest)}${why && `. ${why}`}` : "No command sent yet",
  );
  setProperty(latest.what, "className", why && look !== "bad" ? "clip warning" : "clip");
  setText(latest.state, text);
  setProperty(latest.state, "className", `state ${look}`);
}

function adoptedText({ adopted, command }) {
  const part = ([name, value]) =>
    `${fullLabel(name).toLowerCase()} ${valueText(name, value, command.loop, name === "value" ? 1 : null)}`;
  return Object.entries(adopted).map(part).join(", ");
}

function stateOf(order) {
  if (isOpen(order) && !store.isInContact)
    return ["bad", `? was ${order.state}`, "There is no contact with the station."];
  if (order.objection) return ["bad", "✕ objected", `The aircraft says: ${order.objection}`];
  if (order.adopted) return ["bad", "≠ altered", `The aircraft took ${adoptedText(order)} instead.`];
  if (order.verifying)
    return ["open", "… checking", "The aircraft answered; its status has yet to show the target."];
  if (awaitsAnswer(order)) return ["open", "… delivered", "The aircraft received it; its answer is awaited."];
  if (order.state === "delivered" && order.expects_answer) {
    return ["doubtful", "delivered only", "The aircraft received it, but has not shown that it acted."];
  }
  if (order.state === "running") return ["open", `… ${order.done} of ${order.total}`, ""];
  return STATES[order.state];
}

/** What the operator must read without opening the row. */
function whyText(order) {
  const [look, , meaning] = stateOf(order);
  const sentences = [...(look === "bad" ? [order.reason, meaning] : []), ...(order.warnings ?? [])];
  return sentences
    .filter(Boolean)
    .map((text) => `${capitalised(text).replace(/\.$/, "")}.`)
    .join(" ");
}

function buildRow(first) {
  const [what, state, why] = [element("span.clip"), element("span"), element("p.why")];
  const more = element("p");
  const summary = element(
    "summary",
    {},
    element("time", {}, timeOfDay(first.at)),
    element("b", {}, first.vehicle),
    what,
    state,
  );
  const details = element("details", {}, summary, more);
  const node = element("li.order", {}, details, why);

  function update(order) {
    const [look, text, meaning] = stateOf(order);
    const title = titleOf(order);
    setText(what, title);
    setText(state, text);
    setProperty(state, "className", `state ${look}`);
    setText(why, whyText(order));
    if (!details.open) return;
    const answer = Object.entries(order.answer ?? {}).map(
      ([name, value]) => `${name} ${JSON.stringify(value)}`,
    );
    const source = order.source && `From ${order.source}.`;
    setText(
      more,
      [`${title}.`, source, look !== "bad" && meaning, answer.join(", ")].filter(Boolean).join(" "),
    );
  }
  return { node, update };
}
