// Standing alarms, above the latest events.

import { timeOfDay } from "../common/clock.js";
import { byId, element, Rows, setProperty, setText } from "../common/dom.js";
import { store } from "../data/store.js";

const MARKS = { info: "", warning: "▲", alarm: "◆" };

// Ids start again with the station, so they do not tell rows apart.
const keyOf = (event) => `${event.id} ${event.text}`;
const alarmRows = new Rows(byId("alarm-rows"), keyOf, buildRow);
const eventRows = new Rows(byId("event-rows"), keyOf, buildRow);
const list = byId("alarm-rows").parentNode;
const all = byId("acknowledge-all");
let shownAlarms = [];

// Only those on the screen: one that has just arrived has not been seen.
all.onclick = () => acknowledge(shownAlarms);

export function showEvents() {
  const { alarms, others } = store.events;
  if (alarms.length > shownAlarms.length) list.scrollTop = 0;
  shownAlarms = alarms;
  alarmRows.show(alarms);
  eventRows.show(others);
  const quiet = store.isInContact ? "No alarm stands" : "New alarms cannot arrive";
  setText(byId("alarm-count"), alarms.length ? `◆ ${alarms.length} to acknowledge` : quiet);
  setProperty(byId("events"), "className", alarms.length ? "panel alarming" : "panel");
  setProperty(all, "hidden", alarms.length < 2);
}

async function acknowledge(alarms) {
  // The button is about to go, and would take the keyboard's place with it.
  list.focus();
  try {
    for (const alarm of alarms) await store.events.acknowledge(alarm);
  } catch (error) {
    store.orders.note("", "Acknowledging an alarm", "refused", error.message);
  }
}

function buildRow(event) {
  const time = element("time");
  const node = element(
    `li.event.is-${event.severity}`,
    {},
    time,
    element("span.mark", { role: "img", ariaLabel: event.severity }, MARKS[event.severity]),
    element("span.text", {}, event.text),
  );
  if (event.needs_acknowledgement) {
    if (event.vehicle)
      node.append(element("button", { onclick: () => store.select(event.vehicle) }, "Select"));
    node.append(element("button", { onclick: () => acknowledge([event]) }, "Acknowledge"));
  }

  let shownAt = null;
  function update(latest) {
    event = latest;
    if (shownAt !== event.at) setText(time, timeOfDay((shownAt = event.at)));
  }
  return { node, update };
}
