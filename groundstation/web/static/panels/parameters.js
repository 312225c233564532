// The Parameters screen: search, edit, back up, compare and restore. Edits wait here until they are written.

import { ageText } from "../common/clock.js";
import { byId, capitalised, element, inWords, option, Rows, setProperty, setText } from "../common/dom.js";
import { chooseFile, contentOf, saveFile } from "../forms/files.js";
import { MISSING } from "../common/units.js";
import { request, vehiclePath } from "../data/api.js";
import { Latest } from "../data/latest.js";
import { store } from "../data/store.js";
import { finished } from "../data/transfers.js";
import { isExpected, Mistake, parseNumber } from "../forms/fields.js";
import { askToConfirm } from "../forms/sheet.js";
import { currentView } from "./screens.js";

const RENEW_S = 2;
const LISTED_CHANGES = 12;

const [search, onlyChanged, notice] = ["parameter-search", "parameter-changed", "parameter-notice"].map(byId);
const latest = new Latest(RENEW_S);
const rows = new Rows(byId("parameter-rows"), (name) => `${page.vehicleId} ${name}`, buildRow);
const pages = new Map();
/**
 * Of the aircraft on the screen: `aboard` is the station's answer, `edits` are the values to write, `mistakes` say
 * why a typed text is not one, and `before` has the earlier values of what this tab has written.
 */
let page = null;

function pageOf(vehicleId) {
  if (!pages.has(vehicleId)) {
    pages.set(vehicleId, {
      vehicleId,
      aboard: null,
      edits: new Map(),
      mistakes: new Map(),
      before: new Map(),
      notice: ["", ""],
      version: 0,
    });
  }
  return pages.get(vehicleId);
}

const textOf = (value) =>
  value === null || value === undefined
    ? MISSING
    : typeof value === "boolean"
      ? value
        ? "yes"
        : "no"
      : inWords(value);
const schemaOf = (name) =>
  store.schemas.ParameterFile.properties.parameters.properties[name] ?? { type: "number" };
const pathOf = ({ vehicleId }, rest = "") => vehiclePath(vehicleId, `parameters${rest}`);

async function attempt(page, act) {
  page.notice = ["", ""];
  try {
    await act(page);
  } catch (error) {
    if (!isExpected(error)) throw error;
    page.notice = [capitalised(error.message), "problem"];
  }
  page.version++;
}

async function resultOf(page, started, doing) {
  page.notice = [`${doing}…`, ""];
  const transfer = await finished(await started);
  if (transfer.state !== "done") throw new Mistake(`${doing} failed: ${transfer.reason}.`);
  page.notice = ["", ""];
  return transfer.result;
}

const fetchAll = (page) => resultOf(page, store.change("POST", pathOf(page, "/download")), "Reading");

/** From a fresh read, so that a backup is never older than it looks. */
async function backUp(page) {
  const { parameters } = await fetchAll(page);
  const { format, version } = page.aboard;
  saveFile(
    new Blob([JSON.stringify({ format, version, parameters }, null, 2)]),
    `parameters-${page.vehicleId}.json`,
  );
}

/** The file's differing values become edits, so that restoring is seen and confirmed like any other change. */
async function compare(page, file) {
  const started = store.change("POST", pathOf(page, "/compare"), { body: await contentOf(file) });
  const { differences } = await resultOf(page, started, `Comparing with ${file.name}`);
  discard(page);
  for (const { name, given } of differences) page.edits.set(name, given);
  [search.value, onlyChanged.checked] = ["", differences.length > 0];
  page.notice = differences.length
    ? [
        `${file.name} differs in ${differences.length}. Its values are in the New column; Write restores them.`,
        "",
      ]
    : [`✓ The aircraft holds every value of ${file.name}.`, "good"];
}

function discard(page) {
  page.edits.clear();
  page.mistakes.clear();
}

function write(page) {
  const [mistake] = page.mistakes;
  if (mistake) throw new Mistake(`${mistake[0]}: ${mistake[1]}.`);
  const { vehicleId, aboard } = page;
  const edits = [...page.edits];
  const lines = edits
    .slice(0, LISTED_CHANGES)
    .map(([name, value]) => `${name}: ${textOf(aboard.parameters[name])} → ${textOf(value)}`);
  if (edits.length > lines.length) lines.push(`and ${edits.length - lines.length} more`);
  async function send(confirm) {
    const transfer = await store.change("PATCH", pathOf(page), {
      body: { parameters: Object.fromEntries(edits), confirm },
    });
    attempt(page, async () => {
      for (const [name] of edits) if (!page.before.has(name)) page.before.set(name, aboard.parameters[name]);
      await resultOf(page, transfer, "Writing");
      for (const [name, value] of edits) if (page.edits.get(name) === value) page.edits.delete(name);
      page.notice = [`✓ ${vehicleId} holds the new values.`, "good"];
    });
  }
  askToConfirm(
    { vehicleId, text: lines.join("\n"), verb: "Write to", send },
    "This changes how the aircraft flies, at once.",
  );
}

const BUTTONS = {
  "parameter-fetch": fetchAll,
  "parameter-backup": backUp,
  "parameter-compare": (page) => chooseFile((file) => attempt(page, () => compare(page, file))),
  "parameter-discard": discard,
  "parameter-write": write,
};
for (const [id, act] of Object.entries(BUTTONS)) byId(id).onclick = () => attempt(page, act);

function buildRow(name) {
  const { edits, mistakes, before } = page;
  const schema = schemaOf(name);
  const choices = schema.enum ?? (schema.type === "boolean" ? [true, false] : null);
  const input = choices
    ? element("select", {}, option(""), ...choices.map((value) => option(String(value), textOf(value))))
    : element("input", { type: "text", autocomplete: "off", spellcheck: false });
  input.ariaLabel = `New ${name}`;
  input.oninput = () => {
    const typed = input.value.trim();
    edits.delete(name);
    mistakes.delete(name);
    try {
      if (typed)
        edits.set(
          name,
          choices
            ? choices.find((value) => String(value) === typed)
            : parseNumber(typed, schema, { size: 1, symbol: "" }),
        );
    } catch (error) {
      mistakes.set(name, error.message);
    }
  };
  const [aboard, was, note] = [element("span"), element("small"), element("small")];
  const [category, ...rest] = name.split(".");
  const heading = element(
    "th",
    { scope: "row" },
    element("small", {}, `${category}.`),
    ...rest
      .join(".")
      .split(/(?<=_)/)
      .flatMap((word) => [word, element("wbr")]),
    note,
  );
  const node = element(
    "tr",
    {},
    heading,
    element("td", {}, aboard, was),
    element("td", {}, input),
    element("td.note", {}, page.aboard.units[name] ?? ""),
  );
  node.dataset.parameter = name;

  function update() {
    const value = page.aboard.parameters[name];
    setText(aboard, textOf(value));
    setText(was, before.has(name) && before.get(name) !== value ? `was ${textOf(before.get(name))}` : "");
    setText(note, capitalised(mistakes.get(name) ?? schema.description ?? ""));
    setProperty(note, "className", mistakes.has(name) ? "problem" : "");
    setProperty(node, "className", edits.has(name) || mistakes.has(name) ? "edited" : "");
    if (input !== document.activeElement && !mistakes.has(name))
      setProperty(input, "value", String(edits.get(name) ?? ""));
  }
  return { node, update };
}

function isListed(name) {
  // A row must not vanish while its value is being typed.
  if (document.activeElement.closest("[data-parameter]")?.dataset.parameter === name) return true;
  if (onlyChanged.checked && ![page.edits, page.mistakes, page.before].some((each) => each.has(name)))
    return false;
  const text = inWords(`${name} ${schemaOf(name).description ?? ""}`).toLowerCase();
  return inWords(search.value)
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function showParameters() {
  if (currentView() !== "parameters" || !store.schemas) return;
  const isPiccolo = Boolean(store.selected?.isCommandable);
  page = pageOf(store.selectedId);
  const path = pathOf(page);
  if (isPiccolo && store.isInContact)
    page.aboard = latest.get(path, page.version, () => request("GET", path)).value ?? page.aboard;
  const { aboard, edits, mistakes } = page;
  const names = aboard ? Object.keys({ ...aboard.units, ...aboard.parameters }) : [];
  const listed = names.filter(isListed);
  rows.show(listed);

  const heard =
    aboard?.age_s === null
      ? "not read yet"
      : `${aboard?.complete ? "" : "some "}read ${ageText(aboard?.age_s)} ago`;
  setText(
    byId("parameter-count"),
    aboard ? `${listed.length} of ${names.length} · ${heard}` : isPiccolo ? "" : "Select a Piccolo.",
  );
  setText(
    notice,
    page.notice[0] ||
      (aboard && !aboard.complete ? "Press “Read all” to fetch the values from the aircraft." : ""),
  );
  setProperty(notice, "className", page.notice[1]);
  const isOff = !aboard || !isPiccolo || Boolean(store.obstacle);
  const changes = edits.size + mistakes.size;
  for (const id of ["parameter-fetch", "parameter-backup", "parameter-compare"])
    setProperty(byId(id), "disabled", isOff);
  setProperty(byId("parameter-discard"), "disabled", !changes);
  setProperty(byId("parameter-write"), "disabled", isOff || !changes);
  setText(byId("parameter-write"), changes ? `Write ${changes}…` : "Write…");
}
