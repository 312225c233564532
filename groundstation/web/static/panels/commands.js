// What has become of each command and transfer.

import { timeOfDay } from "../common/clock.js";
import { byId, capitalised, element, inWords, Rows, setProperty, setText } from "../common/dom.js";
import { awaitsAnswer, isOpen } from "../data/orders.js";
import { store } from "../data/store.js";
import { describeCommand } from "../forms/wording.js";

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

export function showCommands() {
  const orders = store.orders.all;
  const open = orders.filter(isOpen).length;
  rows.show(orders);
  setText(byId("command-count"), open ? `${open} under way` : "");
}

function stateOf(order) {
  if (isOpen(order) && !store.isInContact)
    return ["bad", `? was ${order.state}`, "There is no contact with the station."];
  if (awaitsAnswer(order)) return ["open", "… delivered", "The aircraft received it; its answer is awaited."];
  if (order.state === "delivered" && order.expects_answer) {
    return ["doubtful", "delivered only", "The aircraft received it, but has not shown that it acted."];
  }
  if (order.state === "running") return ["open", `… ${order.done} of ${order.total}`, ""];
  return STATES[order.state];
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
    const title =
      order.title ?? (order.kind ? capitalised(inWords(order.kind)) : describeCommand(order.command));
    setText(what, title);
    setText(state, text);
    setProperty(state, "className", `state ${look}`);
    const reason = order.reason && `${capitalised(order.reason).replace(/\.$/, "")}.`;
    setText(
      why,
      [look === "bad" && reason, look === "bad" && meaning, ...(order.warnings ?? [])]
        .filter(Boolean)
        .join(" "),
    );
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
