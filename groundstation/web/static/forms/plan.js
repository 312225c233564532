// An aircraft's plan: fetch it, look at it, save it, or upload another.

import { now } from "../common/clock.js";
import { element, setProperty, setText } from "../common/dom.js";
import { amount, fixed, unitOf } from "../common/units.js";
import { request, tryToGet, vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { hint, labelled, Mistake } from "./fields.js";
import { openForm } from "./sheet.js";

const MAX_FILE_BYTES = 256 * 1024;
const LOOK_INTERVAL_S = 1;
const ACTIONS = { landing_point: "land", deploy_parachute: "parachute", deploy_drop: "drop" };

export function openPlan(vehicleId) {
  const path = (rest = "") => vehiclePath(vehicleId, `plan${rest}`);
  const [table, state, problem] = [element("table.plan"), hint(""), element("p.problem", { role: "alert" })];
  const file = element("input", { type: "file", name: "file", accept: ".csv,.json,.txt,.tsv" });
  let lookedAt = -Infinity;
  let shown = null;

  const button = (label, act) =>
    element(
      "button",
      {
        type: "button",
        onclick: () =>
          act().then(
            () => setText(problem, ""),
            (error) => setText(problem, error.message),
          ),
      },
      label,
    );
  const fetchButton = button("Fetch from aircraft", async () =>
    follow(await store.change("POST", path("/download"))),
  );
  const saveButtons = ["csv", "json"].map((format) =>
    button(`Save ${format.toUpperCase()}`, async () => {
      save(await request("GET", path(`?format=${format}`), { read: "blob" }), `plan-${vehicleId}.${format}`);
    }),
  );
  fetchButton.dataset.first = "";

  async function update() {
    setProperty(fetchButton, "disabled", Boolean(store.obstacle));
    if (store.obstacle || now() - lookedAt < LOOK_INTERVAL_S) return;
    lookedAt = now();
    const plan = await tryToGet(path());
    if (!plan) return;
    // A file with waypoints missing would pass for a backup.
    for (const each of saveButtons) each.disabled = !plan.complete || !plan.waypoints.length;
    setText(
      state,
      plan.complete
        ? ""
        : plan.waypoints.length
          ? "Only part of the plan has been heard."
          : "The plan has not been fetched yet.",
    );
    const text = JSON.stringify(plan.waypoints);
    if (text !== shown) table.replaceChildren(...tableRows(plan.waypoints));
    shown = text;
  }

  function prepare() {
    const [chosen] = file.files;
    if (!chosen) throw new Mistake("Choose a CSV or JSON plan first.", file);
    if (chosen.size > MAX_FILE_BYTES)
      throw new Mistake("That file is over 256 KiB, so it is not a plan.", file);
    let body;
    async function send(confirm) {
      // Read once, so that what is confirmed is what was checked.
      body ??= new Blob([
        await chosen.arrayBuffer().catch(() => {
          throw new Mistake("The file has changed or gone since you chose it. Choose it again.", file);
        }),
      ]);
      follow(await store.change("PUT", path(`?confirm=${confirm}`), { body }));
    }
    return { vehicleId, text: `Upload ${chosen.name}`, send };
  }

  for (const each of saveButtons) each.disabled = true;
  const note = hint(
    "It replaces the waypoints with the same numbers at once, even in flight. Files are always in metres.",
  );
  const content = [
    element("div.buttons", {}, fetchButton, ...saveButtons),
    problem,
    state,
    table,
    labelled("Upload a file", file),
    note,
  ];
  openForm({ title: "Flight plan", vehicleId, content, verb: `Upload to ${vehicleId}`, prepare, update });
}

const follow = (transfer) => store.orders.merge([transfer], now());

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

function tableRows(waypoints) {
  if (!waypoints.length) return [];
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, String(cell))));
  const headings = ["No.", "Next", "Latitude", "Longitude", `Alt. ${unitOf("height").symbol}`, "Action"];
  return [
    row("th", headings),
    ...waypoints.map((waypoint) => {
      const {
        index,
        next_index,
        latitude_deg,
        longitude_deg,
        altitude_m,
        orbit_radius_m,
        altitude_above_ground,
      } = waypoint;
      const actions = Object.keys(ACTIONS)
        .filter((flag) => waypoint[flag])
        .map((flag) => ACTIONS[flag]);
      if (orbit_radius_m) actions.push("orbit");
      const altitude = `${amount("height", altitude_m)} ${altitude_above_ground ? "AGL" : "MSL"}`;
      return row("td", [
        index,
        next_index,
        fixed(latitude_deg, 5),
        fixed(longitude_deg, 5),
        altitude,
        actions.join(", "),
      ]);
    }),
  ];
}
