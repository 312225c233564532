// Fly here, orbit here, hold, resume and return. Each is previewed on the map before it can be sent.

import { capitalised, element, option, setProperty, setText } from "../common/dom.js";
import { findingList } from "../common/findings.js";
import { rangeAndBearing } from "../common/geography.js";
import { bearing, distanceText, withUnit } from "../common/units.js";
import { request, vehiclePath } from "../data/api.js";
import { Latest } from "../data/latest.js";
import { store } from "../data/store.js";
import { drawFindings, drawHandle } from "../map/draft.js";
import { drawLeg, drawOrbit } from "../map/plan.js";
import { bringIntoView } from "../map/view.js";
import { showMapPane } from "../panels/screens.js";
import { DEFAULT_ORBIT_M } from "../plan/edits.js";
import { altitudeText, orbitRadius, WAYPOINT_LIMITS } from "../plan/routes.js";
import { choiceField, hint, Mistake, numberField } from "./fields.js";
import { askToConfirm, openForm } from "./sheet.js";

const TITLES = {
  fly_to: "Fly here",
  orbit: "Orbit here",
  hold: "Hold",
  resume: "Resume the plan",
  return: "Return",
};
const RENEW_S = 2;
// The station answers once the aircraft has, which over a poor link takes seconds.
const PATIENCE_S = 40;

function drawWay(view, { vehicle, target, check }) {
  const from = store.vehicles.get(vehicle)?.lastFix;
  if (!target) return;
  if (from) drawLeg(view.surface, view.at(from), view.at(target), "draft", 2.5, [7, 4]);
  drawOrbit(view, target, "draft", 2.5, [7, 4]);
  drawFindings(view, check?.findings ?? []);
}

function wayText({ vehicle, target, check }) {
  const from = store.vehicles.get(vehicle)?.lastFix;
  const [metres, degrees] = from ? rangeAndBearing(from, target) : [];
  const parts = [
    `To waypoint ${target.index} at ${altitudeText(target)}`,
    from && `${distanceText(metres)} away on ${bearing(degrees)}`,
    target.orbit_radius_m > 0 && `to circle at ${orbitRadius(target)} m`,
  ];
  const clearance = Number.isFinite(check?.least_clearance_m)
    ? ` Least clearance ${withUnit("height", check.least_clearance_m)}.`
    : "";
  return `${parts.filter(Boolean).join(", ")}.${clearance}`;
}

function noteOutcome({ vehicle, action, state, reason, check }) {
  const warnings = (check?.findings ?? []).map(({ text }) => text);
  store.orders.note(vehicle, TITLES[action], state, reason, warnings);
}

/** `place` is where the operator pressed the map, if that came first. */
export function openGuidance(vehicleId, action, place = null) {
  const path = vehiclePath(vehicleId, "guidance");
  const isPlaced = action === "fly_to" || action === "orbit";
  const [latitude, longitude] = ["latitude_deg", "longitude_deg"].map((name) =>
    numberField(name, WAYPOINT_LIMITS[name], place?.[name]),
  );
  const altitude = numberField("altitude_m", WAYPOINT_LIMITS.altitude_m, null, "as now");
  const radius = numberField("radius_m", { ...WAYPOINT_LIMITS.orbit_radius_m, minimum: 20 }, DEFAULT_ORBIT_M);
  const turns = choiceField("turns", [option("left"), option("right")]);
  const fields = isPlaced
    ? [latitude, longitude, altitude, ...(action === "orbit" ? [radius, turns] : [])]
    : [];
  const [summary, findings, latest] = [
    element("p.preview", { role: "status" }),
    findingList(),
    new Latest(RENEW_S),
  ];
  let [preview, isPreviewed, wasShown] = [null, false, false];

  function read() {
    if (isPlaced && latitude.isEmpty() && longitude.isEmpty())
      throw new Mistake("Press the map where it is to go.");
    const { turns: side, ...given } = Object.fromEntries(fields.map((field) => [field.name, field.read()]));
    return { action, ...given, ...(side && { orbit_right: side === "right" }) };
  }

  function update() {
    let answer;
    try {
      const body = { ...read(), preview: true };
      answer = store.obstacle
        ? {}
        : latest.get(vehicleId, JSON.stringify(body), () => request("POST", path, { body }));
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      answer = { advice: error.message };
    }
    // A preview that fails must not keep the operator from holding an aircraft.
    [preview, isPreviewed] = [answer.value ?? null, Boolean(answer.isCurrent)];
    setText(
      summary,
      preview ? wayText(preview) : capitalised(answer.advice ?? (answer.problem || "Checking…")),
    );
    setProperty(summary, "className", answer.problem ? "preview problem" : "preview");
    setProperty(summary, "ariaBusy", String(Boolean(preview) && !isPreviewed));
    findings.show(preview?.check?.findings ?? []);
    if (preview && !wasShown) bringIntoView([preview.target, store.vehicles.get(vehicleId)?.lastFix]);
    wasShown ||= Boolean(preview);
  }

  function moveTo(to) {
    place = to;
    latitude.set(to.latitude_deg);
    longitude.set(to.longitude_deg);
  }
  const marker = () => (isPreviewed && preview ? preview.target : place);
  const tool = {
    isAiming: isPlaced,
    press: isPlaced ? moveTo : undefined,
    handles: () => (isPlaced && marker() ? [{ place: marker(), drag: moveTo }] : []),
    draw(view) {
      if (preview) drawWay(view, preview);
      if (marker()) drawHandle(view, view.at(marker()), TITLES[action].toUpperCase());
    },
  };

  function prepare() {
    const body = read();
    const send = async (confirm) =>
      noteOutcome(await store.change("POST", path, { body: { ...body, confirm }, patienceS: PATIENCE_S }));
    return { vehicleId, text: TITLES[action], send };
  }
  showMapPane();
  openForm({
    title: TITLES[action],
    vehicleId,
    content: [summary, findings.node, element("div.settings", {}, ...fields.map(({ node }) => node))],
    verb: `Send to ${vehicleId}`,
    isPrepared: () => isPreviewed,
    startsOnButton: true,
    prepare,
    update,
    tool,
  });
}

/** Hold or return, for several aircraft. Those that the station finds a danger for are asked about apart. */
export function openGroupGuidance(vehicleIds, action) {
  const [list, latest] = [element("ul.lines"), new Latest(RENEW_S)];
  let [previews, isPreviewed] = [[], false];

  function update() {
    if (store.obstacle) return;
    const body = { action, vehicles: vehicleIds, preview: true };
    const { value, problem, isCurrent } = latest.get(action, null, () =>
      request("POST", "guidance", { body }),
    );
    isPreviewed = isCurrent;
    if (problem) list.replaceChildren(element("li.problem", {}, capitalised(problem)));
    else if (value && value !== previews) list.replaceChildren(...value.map(previewLine));
    previews = value ?? [];
  }

  const order = (vehicles) => ({
    vehicleId: null,
    text: `${TITLES[action]}: ${vehicles.join(", ")}`,
    async send(confirm) {
      const outcomes = await store.change("POST", "guidance", {
        body: { action, vehicles, confirm },
        patienceS: PATIENCE_S,
      });
      const doubtful = outcomes.filter(({ state }) => state === "needs_confirmation");
      for (const outcome of outcomes) {
        noteOutcome(
          doubtful.includes(outcome)
            ? { ...outcome, state: "refused", reason: "it needs confirmation" }
            : outcome,
        );
      }
      if (!doubtful.length) return;
      const findings = doubtful.flatMap(({ vehicle, check }) =>
        check.findings.map((finding) => ({
          ...finding,
          kind: `${vehicle} ${finding.kind}`,
          text: `${vehicle}: ${finding.text}`,
        })),
      );
      return () =>
        askToConfirm(
          order(doubtful.map(({ vehicle }) => vehicle)),
          "These have not been sent yet.",
          findings,
        );
    },
  });
  openForm({
    title: `${TITLES[action]}: ${vehicleIds.length} aircraft`,
    content: [list, hint("Each aircraft's outcome appears under Commands.")],
    verb: `Send to ${vehicleIds.length} aircraft`,
    isPrepared: () => isPreviewed,
    prepare: () => order(vehicleIds),
    update,
    tool: { draw: (view) => previews.forEach((preview) => drawWay(view, preview)) },
  });
}

function previewLine(preview) {
  const findings = findingList();
  findings.show(preview.check?.findings ?? []);
  const text = preview.target ? wayText(preview) : element("span.problem", {}, capitalised(preview.reason));
  return element("li", {}, element("b", {}, `${preview.vehicle} `), text, findings.node);
}
