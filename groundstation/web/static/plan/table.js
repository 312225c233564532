// The draft as a table, and the settings of its selected waypoint. All of it works by keyboard.

import { byId, element, Rows, setProperty, setText } from "../common/dom.js";
import { preferences } from "../common/preferences.js";
import { fieldWording } from "../forms/wording.js";
import { Mistake, parseNumber } from "../forms/fields.js";
import { bringIntoView } from "../map/view.js";
import { currentDraft } from "./draft.js";
import { landingOf, remove, splitLeg, update } from "./edits.js";
import { attempt } from "./notice.js";
import { actionsAt, datumOf, orbitRadius, WAYPOINT_LIMITS } from "./routes.js";

// Each column's field, and its decimals.
const COLUMNS = { latitude_deg: 6, longitude_deg: 6, altitude_m: 1, orbit_radius_m: 0, next_index: 0 };
const FLAGS = {
  pre_turn: "Turn early",
  slope: "Even slope",
  lights: "Lights",
  deploy_drop: "Drop",
  deploy_parachute: "Parachute",
  landing_point: "Touchdown",
};
const ORBIT_FLAGS = {
  orbit_right: "Clockwise",
  orbit_while_below: "Until up",
  orbit_while_above: "Until down",
};

const body = byId("draft-rows");
const rows = new Rows(body, ({ index }) => index, buildRow);
let shown = {};

const edit = (index, fields) => currentDraft().change((plan) => update(plan, index, fields));

/** An input for one field of the waypoint that `indexOf()` names. It takes effect on Enter, or on leaving it. */
function cellInput(name, indexOf) {
  const input = element("input", { type: "text", name, autocomplete: "off", spellcheck: false });
  // A phone's number pad has no minus key.
  if (!(WAYPOINT_LIMITS[name].minimum < 0)) input.inputMode = "decimal";
  let wording;
  input.show = (value) => {
    wording = fieldWording(name);
    const isNone = !value && name.startsWith("orbit");
    const text = isNone ? "" : String(Number((value / wording.size).toFixed(COLUMNS[name] ?? 0)));
    // What is being typed stays, unless the value itself has changed.
    if (input.shownText !== text) input.value = input.shownText = text;
  };
  input.onchange = () => {
    const typed = input.value.trim() || (name.startsWith("orbit") ? "0" : "");
    if (input.value === input.shownText) return;
    // Until the draft has taken the new value, the table must go on showing the one that would be flown.
    input.value = input.shownText;
    attempt(() => {
      let value;
      try {
        value = parseNumber(typed, WAYPOINT_LIMITS[name], wording);
      } catch (error) {
        throw new Mistake(
          `Waypoint ${indexOf()}, ${wording.label.toLowerCase()} “${typed}”: ${error.message}.`,
        );
      }
      edit(indexOf(), { [name]: value });
    });
    showTable();
  };
  return input;
}

function buildRow({ index }) {
  const inputs = Object.keys(COLUMNS).map((name) => cellInput(name, () => index));
  for (const input of inputs)
    input.ariaLabel = `Waypoint ${index} ${fieldWording(input.name).label.toLowerCase()}`;
  const role = element("td.clip");
  const node = element(
    "tr",
    {},
    element("th", { scope: "row" }, String(index)),
    ...inputs.map((input) => element("td", {}, input)),
    role,
  );
  node.dataset.waypoint = index;
  const select = () => {
    currentDraft().selectedIndex = index;
    bringIntoView([currentDraft().selected]);
  };
  node.addEventListener("focusin", select);
  node.onclick = select;

  function update(waypoint) {
    const isSelected = index === shown.selectedIndex;
    const isTabStop = isSelected || (!shown.hasSelection && waypoint === shown.plan.waypoints[0]);
    setProperty(node, "ariaSelected", String(isSelected));
    for (const input of inputs) {
      input.show(waypoint[input.name]);
      setProperty(input, "tabIndex", isTabStop ? 0 : -1);
    }
    const roles = [
      waypoint.altitude_above_ground && "above ground",
      waypoint.wide_orbit && `orbit of ${orbitRadius(waypoint)} m`,
      ...actionsAt(waypoint),
      index === shown.plan.lostLink && "lost link",
    ];
    setText(role, roles.filter(Boolean).join(", ") || (shown.landing.has(index) ? "landing" : ""));
  }
  return { node, update };
}

body.onkeydown = (event) => {
  const { key, altKey, target } = event;
  const step = { ArrowUp: -1, ArrowDown: 1, Enter: 1 }[key];
  if (key === "Insert" || (altKey && key === "Enter")) {
    target.onchange();
    insertAfterSelected();
  } else if (altKey && (key === "Delete" || key === "Backspace")) {
    target.value = target.shownText;
    removeSelected();
  } else if (step) {
    target.onchange();
    const { waypoints } = currentDraft().plan;
    currentDraft().selectedIndex = (
      waypoints[waypoints.indexOf(currentDraft().selected) + step] ?? currentDraft().selected
    ).index;
  } else {
    if (key === "Escape") target.value = target.shownText;
    return;
  }
  event.preventDefault();
  showTable();
  const next = rows.node(currentDraft().selectedIndex)?.querySelector(`[name=${target.name}]`);
  next?.focus();
  next?.select();
};

function insertAfterSelected() {
  const draft = currentDraft();
  attempt(() => (draft.selectedIndex = draft.change((plan) => splitLeg(plan, draft.selectedIndex))));
}

export function removeSelected() {
  const draft = currentDraft();
  if (!draft.selected) return;
  const position = draft.plan.waypoints.indexOf(draft.selected);
  attempt(() => draft.change((plan) => remove(plan, draft.selectedIndex)));
  draft.selectedIndex = (draft.plan.waypoints[position] ?? draft.plan.waypoints.at(-1))?.index ?? null;
}

function checkbox(
  name,
  label,
  onchange = ({ target }) => edit(currentDraft().selectedIndex, { [name]: target.checked }),
) {
  const input = element("input", { type: "checkbox", name, onchange });
  return { input, node: element("label", {}, input, label) };
}

const [flags, orbitFlags] = [FLAGS, ORBIT_FLAGS].map((each) =>
  Object.entries(each).map(([name, label]) => checkbox(name, label)),
);
const lostLink = checkbox("lost_link", "Lost link", () =>
  currentDraft().change(
    (plan) => (plan.lostLink = lostLink.input.checked ? currentDraft().selectedIndex : null),
  ),
);
const orbitTime = Object.assign(
  cellInput("orbit_time_s", () => shown.selectedIndex),
  { placeholder: "no end" },
);
byId("waypoint-flags").append(...[...flags, lostLink].map(({ node }) => node));
byId("waypoint-orbit").append(
  element("label", {}, "Orbit for", orbitTime, "s"),
  ...orbitFlags.map(({ node }) => node),
);
byId("waypoint-insert").onclick = insertAfterSelected;
byId("waypoint-delete").onclick = removeSelected;

export function showTable() {
  const { plan, selectedIndex, selected } = currentDraft();
  if (plan === shown.plan && selectedIndex === shown.selectedIndex && preferences.units === shown.units)
    return;
  const hasMoved = selectedIndex !== shown.selectedIndex;
  shown = {
    plan,
    selectedIndex,
    units: preferences.units,
    hasSelection: Boolean(selected),
    landing: landingOf(plan),
  };
  const datums = [...new Set(plan.waypoints.map(datumOf))].join("/");
  setText(byId("draft-altitude"), `Alt. ${fieldWording("altitude_m").symbol} ${datums}`);
  setProperty(byId("draft-table"), "hidden", !plan.waypoints.length);
  setProperty(byId("waypoint"), "hidden", !selected);
  rows.show(plan.waypoints);
  if (!selected) return;
  setText(byId("waypoint-title"), `Waypoint ${selectedIndex}`);
  for (const { input } of [...flags, ...orbitFlags]) input.checked = Boolean(selected[input.name]);
  lostLink.input.checked = plan.lostLink === selectedIndex;
  orbitTime.show(selected.orbit_time_s);
  setProperty(byId("waypoint-orbit"), "hidden", !selected.orbit_radius_m);
  if (hasMoved) rows.node(selectedIndex).scrollIntoView({ block: "nearest" });
}
