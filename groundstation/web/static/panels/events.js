// Standing alarms, above the latest events. The newest alarm is also in the bottom bar, on every screen.

import { minutesAndSeconds, timeOfDay } from "../common/clock.js";
import { byId, element, Rows, setProperty, setText } from "../common/dom.js";
import { store } from "../data/store.js";
import { showPane } from "./screens.js";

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
byId("latest-alarm-acknowledge").onclick = () => acknowledge(shownAlarms.slice(0, 1));
byId("latest-alarm-text").onclick = () => showPane("events");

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

  const more = alarms.length > 1 ? ` 1 of ${alarms.length}:` : "";
  setText(byId("latest-alarm-text"), alarms.length ? `◆${more} ${alarms[0].text}` : quiet);
  setProperty(byId("latest-alarm"), "className", alarms.length ? "alarming" : "");
  setProperty(byId("latest-alarm-acknowledge"), "hidden", !alarms.length);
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

/** A replayed event has the time at which it was recorded, or else how far into the recording it lies. */
function timeText({ at, recorded_utc, elapsed_s }) {
  if (recorded_utc) return new Date(recorded_utc).toLocaleTimeString("en-GB");
  return Number.isFinite(elapsed_s) ? `+${minutesAndSeconds(elapsed_s)}` : timeOfDay(at);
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
    if (shownAt !== event.at) setText(time, timeText(event));
    shownAt = event.at;
  }
  return { node, update };
}
