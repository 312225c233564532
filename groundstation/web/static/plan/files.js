// Plans and areas from files, and plans to files. The station does the reading and the writing.

import { capitalised, element, option, setProperty, setText } from "../common/dom.js";
import { chooseFile, contentOf, saveFile } from "../forms/files.js";
import { request } from "../data/api.js";
import { choiceField, hint, isExpected, Mistake, numberField } from "../forms/fields.js";
import { openForm } from "../forms/sheet.js";
import { fit } from "../map/view.js";
import { emptyPlan } from "./draft.js";
import { moveToFreeSlots } from "./edits.js";
import { attempt, notify } from "./notice.js";
import { WAYPOINT_LIMITS } from "./routes.js";

const PATIENCE_S = 30;
const FORMATS = { json: "JSON", csv: "CSV", plan: "QGroundControl .plan", kml: "KML" };
// Only these can say which slots they are meant for.
const OWN_FORMATS = ["json", "csv", "xlsx"];

// The station ends a question with the name of the option that answers it, which is for programs.
const QUERY_NAME = / \(\w+\)$/;
// What the station may ask about a file: each gives the field for the answer, named as the query wants it.
const QUESTIONS = {
  "needs-home-altitude": () => numberField("home_altitude_m", WAYPOINT_LIMITS.altitude_m),
  "needs-altitude": () => numberField("altitude_m", WAYPOINT_LIMITS.altitude_m),
  "needs-line": (choices) =>
    choiceField(
      "line",
      choices.map((name, at) => option(at + 1, name)),
    ),
  "unsupported-items": (choices) => ({ name: "skip_unsupported", node: list(choices), read: () => true }),
};

const list = (lines) => element("ul.lines", {}, ...lines.map((line) => element("li", {}, capitalised(line))));

export function openPlanFile(draft) {
  chooseFile((file) => attempt(async () => readPlan(draft, file.name, await contentOf(file), {})));
}

async function readPlan(draft, name, body, answers) {
  let read;
  try {
    read = await request("POST", `plans/read?${new URLSearchParams(answers)}`, {
      body,
      patienceS: PATIENCE_S,
    });
  } catch (error) {
    if (!Object.hasOwn(QUESTIONS, error.code)) throw error;
    const field = QUESTIONS[error.code](error.choices);
    return openForm({
      title: `Open ${name}`,
      content: [element("p", {}, capitalised(error.message.replace(QUERY_NAME, "."))), field.node],
      verb: error.code === "unsupported-items" ? "Open without these" : "Open",
      act: () => readPlan(draft, name, body, { ...answers, [field.name]: field.read() }),
    });
  }
  const remarks = [...read.skipped.map((item) => `left out: ${item}`), ...read.warnings];
  draft.change((plan) => {
    Object.assign(plan, emptyPlan(), { waypoints: read.waypoints });
    try {
      if (!OWN_FORMATS.includes(read.source_format)) moveToFreeSlots(plan);
    } catch (error) {
      if (!isExpected(error)) throw error;
      remarks.push(`it is numbered from 0, and would replace waypoints in use. ${error.message}`);
    }
  });
  draft.selectedIndex = null;
  fit(draft.plan.waypoints);
  notify(`Opened ${name} as the draft. Nothing has been sent.`, "good", remarks.length > 0 && list(remarks));
}

export function openArea(setArea) {
  const take = ({ corners }) => {
    setArea(corners);
    fit(corners);
  };
  chooseFile((file) =>
    attempt(async () => {
      const { polygons } = await request("POST", "plans/polygons", {
        body: await contentOf(file),
        patienceS: PATIENCE_S,
      });
      if (!polygons.length) throw new Mistake(`${file.name} holds no polygon.`);
      if (polygons.length === 1) return take(polygons[0]);
      const names = polygons.map(({ name, inclusion }, at) =>
        option(at, `${name || `Polygon ${at + 1}`}${inclusion ? "" : " (keep out)"}`),
      );
      const choice = choiceField("area", names);
      openForm({
        title: `Open ${file.name}`,
        content: [choice.node],
        verb: "Use this area",
        act: () => take(polygons[choice.read()]),
      });
    }),
  );
}

/** A button for each format. `write(format)` gives the file's content. */
export function saveButtons(name, write) {
  const problem = element("p.problem", { role: "alert" });
  const buttons = Object.entries(FORMATS).map(([format, label]) => {
    const onclick = () =>
      write(format).then(
        (content) => (saveFile(content, `${name}.${format}`), setText(problem, "")),
        (error) => setText(problem, capitalised(error.message)),
      );
    return element("button", { type: "button", onclick }, `Save ${label}`);
  });
  const note = hint("Only JSON and CSV keep every setting of a waypoint. Files are always in metres.");
  return {
    node: element("div.fields", {}, element("div.buttons", {}, ...buttons), note, problem),
    enable: (isOn) => buttons.forEach((button) => setProperty(button, "disabled", !isOn)),
  };
}

export function openSave({ vehicleId, plan: { waypoints } }) {
  const write = (format) =>
    request("POST", `plans/write?format=${format}`, { body: { waypoints }, read: "blob" });
  openForm({ title: "Save the draft", content: [saveButtons(`draft-${vehicleId || "plan"}`, write).node] });
}
