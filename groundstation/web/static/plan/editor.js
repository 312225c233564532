// The Plan screen: its buttons, its findings, and the draft's waypoints as things to drag.

import { byId, element, setChoice, setProperty, setText } from "../common/dom.js";
import { findingList } from "../common/findings.js";
import { midway } from "../common/geography.js";
import { store } from "../data/store.js";
import { isSheetOpen } from "../forms/sheet.js";
import { drawFindings, drawInsertMarks } from "../map/draft.js";
import { centreOn } from "../map/view.js";
import { currentView } from "../panels/screens.js";
import { openAboard } from "./aboard.js";
import { faultsIn, shownCheck } from "./check.js";
import { currentDraft, emptyPlan } from "./draft.js";
import { endingOf, missionOf, setEnding, splitLeg, update } from "./edits.js";
import { openPlanFile, openSave } from "./files.js";
import { attempt, notify } from "./notice.js";
import { showProfile } from "./profile.js";
import { byIndex } from "./routes.js";
import { removeSelected, showTable } from "./table.js";
import { landingTool, lostLinkTool, surveyTool, waypointTool } from "./tools.js";
import { openReview } from "./upload.js";

const TOOLS = {
  Waypoints: waypointTool,
  Survey: surveyTool,
  Landing: landingTool,
  "Lost link": lostLinkTool,
};
// A shorter leg has no room for a mark between its waypoints.
const INSERT_PIXELS = 90;

const BUTTONS = {
  undo: (draft) => draft.undo(),
  redo: (draft) => draft.redo(),
  "draft-open": openPlanFile,
  "draft-save": openSave,
  "draft-aboard": openAboard,
  "draft-clear": (draft) => draft.change((plan) => Object.assign(plan, emptyPlan())),
  "draft-review": openReview,
};
for (const [id, act] of Object.entries(BUTTONS)) {
  byId(id).onclick = () => {
    if (id === "draft-review") choose(null);
    attempt(() => act(currentDraft()));
  };
}

const ending = byId("draft-ending");
ending.onchange = () => {
  attempt(() => currentDraft().change((plan) => setEnding(plan, ending.value)));
  ending.value = endingOf(currentDraft().plan);
};

const findings = findingList(centreOn);
byId("draft-findings").append(findings.node);

let [toolName, tool, shownDraft] = [null, null, null];
const toolButtons = Object.keys(TOOLS).map((name) =>
  element("button", { value: name, onclick: () => choose(name === toolName ? null : name) }, name),
);
byId("editor-tools").append(...toolButtons);

function choose(name) {
  [toolName, tool] = [name, name && TOOLS[name](currentDraft(), () => choose(null))];
  byId("editor-settings").replaceChildren(...(tool ? [tool.node] : []));
  if (tool) currentDraft().selectedIndex = null;
}

addEventListener("keydown", (event) => {
  if (currentView() !== "plan" || isSheetOpen()) return;
  const { key, target, shiftKey } = event;
  // Text that is being typed has the browser's own undo.
  const isTyping = target.matches?.("input[type=text]") && target.value !== target.shownText;
  const letter = (event.ctrlKey || event.metaKey) && !isTyping && key.toLowerCase();
  if (letter === "z" || letter === "y") {
    event.preventDefault();
    attempt(() => BUTTONS[letter === "y" || shiftKey ? "redo" : "undo"](currentDraft()));
  } else if (key === "Escape") {
    choose(null);
  } else if ((key === "Delete" || key === "Backspace") && target === byId("map")) {
    removeSelected();
  }
});

/** The legs with room for an insert mark, as `{place, index}` of the mark and of the leg's start. */
function insertMarks(view) {
  const { waypoints } = currentDraft().plan;
  const all = byIndex(waypoints);
  return waypoints.flatMap((from) => {
    const to = all.get(from.next_index) ?? from;
    const [[x1, y1], [x2, y2]] = [view.at(from), view.at(to)];
    return Math.hypot(x2 - x1, y2 - y1) < INSERT_PIXELS
      ? []
      : [{ place: midway(from, to), index: from.index }];
  });
}

export const editorTool = {
  get isAiming() {
    return Boolean(tool);
  },
  press(place) {
    if (tool) attempt(() => tool.press(place));
    else currentDraft().selectedIndex = null;
  },
  handles(view) {
    if (tool?.handles) return tool.handles();
    const draft = currentDraft();
    const drag = (place, gesture) =>
      draft.selected && draft.change((plan) => update(plan, draft.selectedIndex, place), gesture);
    const waypoints = draft.plan.waypoints.map((place) => ({
      place,
      grab: () => (draft.selectedIndex = place.index),
      drag,
    }));
    const marks = tool ? [] : insertMarks(view);
    const insert = (index, gesture) => {
      draft.selectedIndex = null;
      attempt(() => (draft.selectedIndex = draft.change((plan) => splitLeg(plan, index), gesture)));
    };
    return [
      ...waypoints,
      ...marks.map(({ place, index }) => ({ place, grab: (gesture) => insert(index, gesture), drag })),
    ];
  },
  draw(view) {
    if (!tool) drawInsertMarks(view, insertMarks(view));
    const { value, isCurrent } = shownCheck();
    if (isCurrent) drawFindings(view, faultsIn(value));
    tool?.draw?.(view);
  },
};

export function showEditor() {
  if (currentView() !== "plan") return;
  const draft = currentDraft();
  if (draft !== shownDraft && shownDraft) {
    choose(null);
    notify();
  }
  shownDraft = draft;
  const { plan, vehicleId } = draft;
  const count = plan.waypoints.length;
  // What is under review must not change behind the form.
  setProperty(byId("editor"), "inert", isSheetOpen());
  setText(byId("editor-title"), vehicleId ? `Draft for ${vehicleId}` : "Draft");
  const state = count ? `${count} waypoint${count === 1 ? "" : "s"}, not uploaded` : "empty";
  setText(byId("draft-state"), draft.isSaved ? state : "This browser cannot keep it: save it");
  for (const button of toolButtons) setProperty(button, "ariaPressed", String(button.value === toolName));
  tool?.update?.();

  const isOffline = Boolean(store.obstacle);
  const off = {
    undo: !draft.canUndo,
    redo: !draft.canRedo,
    "draft-open": isOffline,
    "draft-save": isOffline || !count,
    "draft-aboard": !vehicleId,
    "draft-clear": !count && !plan.area.length,
    "draft-review": isOffline || !count || !vehicleId,
  };
  for (const [id, isOff] of Object.entries(off)) setProperty(byId(id), "disabled", isOff);
  setProperty(byId("draft-empty"), "hidden", count > 0 || Boolean(tool));
  const hasMission = missionOf(plan).length > 0;
  setProperty(ending.parentNode, "hidden", !hasMission);
  if (hasMission) setChoice(ending, endingOf(plan));

  showTable();
  showProfile();
  const { value, isCurrent } = shownCheck();
  findings.show(faultsIn(value));
  setProperty(findings.node, "ariaBusy", String(!isCurrent));
}
