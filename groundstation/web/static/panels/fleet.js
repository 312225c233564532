// The fleet list.

import { ageText, now } from "../common/clock.js";
import { byId, byName, element, inWords, plain, Rows, setProperty, setText } from "../common/dom.js";
import { fixText, hasNoFix, modeText, older, Readout } from "../common/readout.js";
import { amount, datumText, fixed, MISSING, unitOf } from "../common/units.js";
import { store } from "../data/store.js";
import { SPEEDS } from "../data/vehicle.js";
import { openGroupGuidance } from "../forms/guidance.js";
import { showPane } from "./screens.js";

const POOR_LINK_PERCENT = 60;
const STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };
// So that a row does not move away from under a pointer that is about to press it.
const STEADY_S = 2;

// Each column's heading, and the value that it sorts by.
const COLUMNS = [
  [() => "Vehicle", ({ id }) => id],
  [() => "Mode", ({ view }) => view.mode],
  [() => `Height ${unitOf("height").symbol}`, ({ height }) => height.value],
  [() => `Speed ${unitOf("speed").symbol}`, ({ view, speedField }) => view[speedField]],
  [() => "Batt V", ({ view }) => view.main_voltage_v],
  [() => "GPS", ({ view }) => view.satellites_tracked],
  [() => "Link", linkPercent],
  [() => "Age", ({ age }) => Math.floor(Math.min(age, Number.MAX_SAFE_INTEGER))],
].map(([heading, valueOf]) => {
  const button = element("button", { title: "Sort; a third press puts troubled vehicles first again" });
  const column = { heading, valueOf, button, cell: element("th", {}, button) };
  button.onclick = () => sortBy(column);
  return column;
});
byId("fleet-headings").append(...COLUMNS.map(({ cell }) => cell));

const [body, filter] = ["fleet-rows", "fleet-filter"].map(byId);
const rows = new Rows(body, (vehicle) => vehicle.id, buildRow);
/** `{column, sign}`, or null for troubled vehicles first. */
let sorting = null;
/** The aircraft that Hold and Return go to together. */
const ticked = new Set();
let shownIds = [];
let shownSelection = null;
let pointedAt = -Infinity;

body.onpointermove = body.onpointerdown = () => (pointedAt = now());
byId("group-hold").onclick = () => openGroupGuidance([...ticked], "hold");
byId("group-return").onclick = () => openGroupGuidance([...ticked], "return");
byId("group-all").onclick = () => shownIds.filter((id) => !ticked.has(id)).forEach(toggleTick);
byId("group-none").onclick = () => ticked.clear();
body.onkeydown = (event) => {
  if (event.key === " " && event.target.dataset.vehicle) {
    event.preventDefault();
    toggleTick(event.target.dataset.vehicle);
  }
  if (!Object.hasOwn(STEPS, event.key)) return;
  event.preventDefault();
  const index = shownIds.indexOf(store.selectedId) + STEPS[event.key];
  store.select(shownIds[Math.max(0, Math.min(shownIds.length - 1, index))]);
  focusFleet();
};

function linkPercent({ id, view }) {
  return view.ack_ratio_percent ?? store.feedQuality.of(id);
}

function toggleTick(id) {
  if (!ticked.delete(id) && store.vehicles.get(id).isCommandable) ticked.add(id);
}

function sortBy(column) {
  if (sorting?.column !== column) sorting = { column, sign: 1 };
  else sorting = sorting.sign > 0 ? { column, sign: -1 } : null;
  pointedAt = -Infinity;
}

export function focusFleet() {
  showPane("fleet");
  (rows.node(store.selectedId) ?? body.firstChild)?.focus();
}

export function showFleet() {
  const vehicles = [...store.vehicles.values()];
  const alarmed = new Set(store.events.alarms.map((alarm) => alarm.vehicle));
  const listed = vehicles
    .map((vehicle) => ({ vehicle, trouble: troubleOf(vehicle, alarmed) }))
    .filter(passesFilter)
    .sort(ordering())
    .map(({ vehicle }) => vehicle);
  shownIds = listed.map(({ id }) => id);

  const stale = vehicles.filter((vehicle) => vehicle.isStale).length;
  const lost = vehicles.filter((vehicle) => vehicle.view.lost).length;
  const total =
    listed.length < vehicles.length ? `${listed.length} of ${vehicles.length}` : `${listed.length} listed`;
  setText(
    byId("fleet-count"),
    [lost && `${lost} lost`, stale && `${stale} stale`, total].filter(Boolean).join(" · "),
  );
  for (const column of COLUMNS) {
    setText(column.button, column.heading());
    const direction = sorting?.sign > 0 ? "ascending" : "descending";
    setProperty(column.cell, "ariaSort", sorting?.column === column ? direction : null);
  }
  for (const id of ticked) if (!store.vehicles.has(id)) ticked.delete(id);
  setProperty(byId("group"), "hidden", !ticked.size);
  setText(byId("group-count"), `${ticked.size} ticked`);
  for (const id of ["group-hold", "group-return"]) setProperty(byId(id), "disabled", Boolean(store.obstacle));
  rows.show(listed);
  if (shownSelection !== store.selectedId) rows.node(store.selectedId)?.scrollIntoView({ block: "nearest" });
  shownSelection = store.selectedId;
}

/** From 0 for none, up to 4 for an aircraft that is lost. */
function troubleOf({ id, view, isStale, alerts }, alarmed) {
  const isSilent = isStale && store.isInContact;
  return (
    [isSilent, alerts.length > 0 || hasNoFix(view.gps_fix), alarmed.has(id), view.lost === true].lastIndexOf(
      true,
    ) + 1
  );
}

function passesFilter({ vehicle: { id, view, isStale, alerts }, trouble }) {
  const states = [view.lost && "lost", isStale && "stale", trouble && "troubled"];
  const about = [id, view.format, view.mode, view.link, ...alerts, ...states];
  const text = inWords(about.filter(Boolean).join(" ")).toLowerCase();
  return inWords(filter.value)
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

/** The sort is stable and the store is in order of name, which so breaks every tie. */
function ordering() {
  if (now() - pointedAt < STEADY_S) {
    const places = new Map(shownIds.map((id, place) => [id, place]));
    const placeOf = ({ vehicle }) => places.get(vehicle.id) ?? places.size;
    return (one, other) => placeOf(one) - placeOf(other);
  }
  if (!sorting) return (one, other) => other.trouble - one.trouble;
  return (...pair) => {
    const [one, other] = pair.map(({ vehicle }) => sorting.column.valueOf(vehicle) ?? null);
    if (one === null || other === null) return (one === null) - (other === null);
    return sorting.sign * (typeof one === "string" ? byName(one, other) : one - other);
  };
}

function buildRow({ id }) {
  const tick = element("input", { type: "checkbox", tabIndex: -1, ariaLabel: `Tick ${id}` });
  tick.onclick = (event) => (event.stopPropagation(), toggleTick(id), showFleet());
  const name = element("th", { scope: "row" }, tick, id);
  const cells = Array.from({ length: 7 }, () => new Readout("td"));
  const [mode, height, speed, battery, gps, link, age] = cells;
  const node = element(
    "tr",
    { tabIndex: -1, onclick: () => store.select(id) },
    name,
    ...cells.map((cell) => cell.node),
  );
  node.dataset.vehicle = id;

  function update(vehicle) {
    const { view, alerts } = vehicle;
    const isSelected = id === store.selectedId;
    setProperty(tick, "hidden", !vehicle.isCommandable || store.isReplay);
    setProperty(tick, "checked", ticked.has(id));
    setProperty(node, "ariaSelected", String(isSelected));
    setProperty(
      node,
      "tabIndex",
      isSelected || (!shownIds.includes(store.selectedId) && node === body.firstChild) ? 0 : -1,
    );
    setProperty(name, "className", view.lost ? "alarm" : alerts.length ? "warning" : "");
    setProperty(name, "title", plain([`${id} (${view.format})`, ...alerts.map(inWords)].join(", ")));

    mode.show(vehicle.field("mode"), modeText(view.mode));
    setProperty(mode.value, "title", mode.node.title ? "" : mode.value.textContent);
    height.show(vehicle.height, amount("height", vehicle.height.value), datumText(vehicle.height.datum));
    speed.show(
      vehicle.field(vehicle.speedField),
      amount("speed", view[vehicle.speedField]),
      SPEEDS[vehicle.speedField][0],
    );
    battery.show(vehicle.field("main_voltage_v"), fixed(view.main_voltage_v, 1));
    const fix = older(vehicle.field("gps_fix"), vehicle.field("satellites_tracked"));
    const isDoubtful = hasNoFix(view.gps_fix);
    gps.show(
      fix,
      fixText(view.gps_fix),
      isDoubtful ? "" : String(view.satellites_tracked ?? ""),
      isDoubtful ? "warning" : "",
    );

    const heard = vehicle.reading(null, vehicle.age);
    const percent = linkPercent(vehicle);
    if (view.lost) link.show({}, "LOST", "", "alarm");
    else
      link.show(
        heard,
        percent === null ? MISSING : `${fixed(percent)}%`,
        "",
        percent < POOR_LINK_PERCENT ? "warning" : "",
      );
    age.show({}, ageText(heard.age), "", heard.isStale ? "late" : "");
  }
  return { node, update };
}
