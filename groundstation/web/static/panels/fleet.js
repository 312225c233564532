// The fleet list.

import { ageText } from "../common/clock.js";
import { byId, element, inWords, plain, Rows, setProperty, setText } from "../common/dom.js";
import { fixText, modeText, older, Readout, speedKind } from "../common/readout.js";
import { amount, datumText, fixed, MISSING, unitOf } from "../common/units.js";
import { store } from "../data/store.js";

const POOR_LINK_PERCENT = 60;
const STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

const body = byId("fleet-rows");
const rows = new Rows(body, (vehicle) => vehicle.id, buildRow);
let shownSelection = null;

body.onkeydown = (event) => {
  if (!Object.hasOwn(STEPS, event.key)) return;
  event.preventDefault();
  const ids = [...store.vehicles.keys()];
  const index = ids.indexOf(store.selectedId) + STEPS[event.key];
  store.select(ids[Math.max(0, Math.min(ids.length - 1, index))]);
  focusFleet();
};

export function focusFleet() {
  (rows.node(store.selectedId) ?? body.firstChild)?.focus();
}

export function showFleet() {
  const vehicles = [...store.vehicles.values()];
  const stale = vehicles.filter((vehicle) => vehicle.isStale).length;
  const lost = vehicles.filter((vehicle) => vehicle.view.lost).length;
  const counts = [`${vehicles.length} listed`, stale && `${stale} stale`, lost && `${lost} lost`];
  setText(byId("fleet-count"), counts.filter(Boolean).join(" · "));
  setText(byId("height-heading"), `Height ${unitOf("height").symbol}`);
  setText(byId("speed-heading"), `Speed ${unitOf("speed").symbol}`);
  rows.show(vehicles);
  if (shownSelection !== store.selectedId) rows.node(store.selectedId)?.scrollIntoView({ block: "nearest" });
  shownSelection = store.selectedId;
}

function buildRow({ id }) {
  const name = element("th", { scope: "row" }, id);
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
    const { view } = vehicle;
    const isSelected = id === store.selectedId;
    const alerts = view.alerts ?? [];
    setProperty(node, "ariaSelected", String(isSelected));
    setProperty(node, "tabIndex", isSelected || (!store.selected && node === body.firstChild) ? 0 : -1);
    setProperty(name, "className", view.lost ? "alarm" : alerts.length ? "warning" : "");
    setProperty(name, "title", plain([`${id} (${view.format})`, ...alerts.map(inWords)].join(", ")));

    mode.show(vehicle.field("mode"), modeText(view.mode));
    setProperty(mode.value, "title", mode.node.title ? "" : mode.value.textContent);
    height.show(vehicle.field("height_m"), amount("height", view.height_m), datumText(view.height_datum));
    speed.show(
      vehicle.field(vehicle.speedField),
      amount("speed", view[vehicle.speedField]),
      speedKind(vehicle),
    );
    battery.show(vehicle.field("main_voltage_v"), fixed(view.main_voltage_v, 1));
    const fix = older(vehicle.field("gps_fix"), vehicle.field("satellites_tracked"));
    const hasNoFix = view.gps_fix === "none";
    gps.show(
      fix,
      fixText(view.gps_fix),
      hasNoFix ? "" : String(view.satellites_tracked ?? ""),
      hasNoFix ? "warning" : "",
    );

    const heard = vehicle.reading(null, vehicle.age);
    const percent = view.ack_ratio_percent ?? store.feedQuality.of(id);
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
