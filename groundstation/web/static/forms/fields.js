// Inputs made from a JSON Schema. Each keeps the unit that it was made with, and reads as SI.

import { element, inWords, option, setText } from "../common/dom.js";
import { NoReply, Refusal } from "../data/api.js";
import { fieldWording, tidy } from "./wording.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const NO_REAL_LIMIT = 1e6;

/** What was typed will not do. */
export class Mistake extends Error {
  constructor(message, input) {
    super(message);
    this.input = input;
  }
}

/** Whether it is for the operator to read, and not a fault of the page. */
export const isExpected = (error) => [Mistake, Refusal, NoReply].some((kind) => error instanceof kind);

export function labelled(label, input) {
  return element("label.field", {}, element("span", {}, label), input);
}

export const hint = (text) => element("small.hint", {}, text);

/** `read()` gives undefined for a field left empty. `loop` is the loop that `value` is for. */
export function makeField(name, schema, isRequired, loop) {
  const wording = fieldWording(name, loop);
  const types = [schema.type].flat();
  const make =
    schema.enum || types.includes("boolean") ? choice : ({ string: text, array: list }[types[0]] ?? number);
  const { input, parse, notes = [] } = make(schema, isRequired, wording, name);
  input.name = name;
  // For `value` the description only gives the SI unit, which may not be the one typed.
  const description = name === "value" && wording.symbol ? null : schema.description;
  const entry = element("span.entry", {}, input, ...notes);
  const node = labelled(wording.label, entry);
  if (description) (input.type === "checkbox" ? entry : node).append(hint(description));

  const typedText = () => (input.type === "checkbox" ? String(input.checked) : input.value.trim());
  let given = { text: typedText() };

  function set(value) {
    if (input.type === "checkbox") input.checked = value;
    else if (Number.isFinite(value))
      input.value = Number((value / wording.size).toFixed(wording.decimals === undefined ? 6 : 1));
    else
      input.value =
        value === null && isNullable(schema) ? "none" : typeof value === "number" ? "" : (value ?? "");
    given = { text: typedText(), value };
    input.oninput?.();
  }

  function read() {
    const typed = typedText();
    // Shown in feet it is rounded, and must not come back as another altitude.
    if (typed === given.text && Number.isFinite(given.value)) return given.value;
    try {
      if (typed === "" && isRequired) throw new Error("it is needed");
      return typed === "" ? undefined : parse(typed);
    } catch (error) {
      throw new Mistake(`${wording.label}: ${error.message}.`, input);
    }
  }
  return {
    name,
    node,
    input,
    read,
    set,
    isEdited: () => typedText() !== given.text,
    isEmpty: () => !typedText(),
  };
}

/** For a form of the page's own. With `ifEmpty`, which says what that means, it may be left empty. */
export function numberField(name, limits, value = null, ifEmpty = "") {
  const field = makeField(name, { type: "number", ...limits }, !ifEmpty);
  field.input.placeholder = ifEmpty;
  field.set(value);
  return field;
}

export function choiceField(name, options) {
  const input = element("select", { name }, ...options);
  return { name, input, node: labelled(fieldWording(name).label, input), read: () => input.value };
}

function choice(schema, isRequired) {
  const values = schema.enum ?? [true, false];
  const parse = (typed) => values.find((value) => String(value) === typed);
  if (!schema.enum && !isRequired) {
    return { input: element("input", { type: "checkbox", checked: schema.default === true }), parse };
  }
  const label = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : inWords(value));
  const input = element("select", {}, ...values.map((value) => option(String(value), label(value))));
  // Nothing is chosen for the operator unless the schema has a default.
  if (!values.includes(schema.default) && values.length > 1) input.prepend(option("", "Choose…"));
  input.value = values.includes(schema.default) ? String(schema.default) : input.options[0].value;
  return { input, parse };
}

function text(schema) {
  return { input: textInput({ maxLength: schema.maxLength ?? 1000 }), parse: (typed) => typed };
}

// Not type=number: that changes under the mouse wheel, and reads "1,5" as 15 in some browsers.
function number(schema, _isRequired, wording, name) {
  const { symbol, size, siSymbol, datum } = wording;
  const hasDefault = name !== "value" && Number.isFinite(schema.default);
  const input = textInput({
    className: "number",
    // A phone's number pad has no minus key, and no letters for "none".
    inputMode: schema.minimum >= 0 && !isNullable(schema) ? "decimal" : "text",
    placeholder: hasDefault ? String(tidy(schema.default / size)) : "",
  });
  const note = hint("");
  const parse = (typed) => parseNumber(typed, schema, wording);
  input.oninput = () => {
    const typed = input.value.trim();
    const isConverted = size !== 1 && NUMBER.test(typed);
    setText(
      note,
      isConverted ? `= ${Number((typed * size).toFixed(2))} ${siSymbol}` : rangeText(schema, size),
    );
  };
  input.oninput();
  return {
    input,
    parse,
    notes: [symbol && element("b.unit", {}, symbol), datum && element("span.datum", {}, datum), note],
  };
}

/** Numbers with spaces between them; or for objects, one line of numbers each. */
function list({ items }) {
  const columns = Object.entries(items.properties ?? {});
  const numbers = (typed, schemaOf) =>
    typed.split(/,?\s+/).map((each, index) => parseNumber(each, schemaOf(index), { size: 1, symbol: "" }));
  if (!columns.length) {
    return {
      input: textInput(),
      parse: (typed) => numbers(typed, () => items),
      notes: [hint("with spaces between")],
    };
  }
  const names = columns.map(([name]) => name);
  const parseLine = (line) => {
    const values = numbers(line.trim(), (index) => columns[index]?.[1] ?? {});
    if (values.length !== names.length) throw new Error(`give ${names.join(" and ")} on each line`);
    return Object.fromEntries(names.map((name, index) => [name, values[index]]));
  };
  const parse = (typed) => typed.split(/\s*\n\s*/).map(parseLine);
  return { input: element("textarea", { rows: 5 }), parse, notes: [hint(`each line: ${names.join(" ")}`)] };
}

const textInput = (properties) =>
  element("input", { type: "text", autocomplete: "off", spellcheck: false, ...properties });
const isNullable = (schema) => [schema.type].flat().includes("null");

export function parseNumber(typed, schema, { size, symbol }) {
  if (isNullable(schema) && typed.toLowerCase() === "none") return null;
  const digits = typed.replace("−", "-");
  if (!NUMBER.test(digits) || !Number.isFinite(Number(digits))) {
    throw new Error("write a plain number, such as 1250 or 22.5, with no comma and no unit");
  }
  const si = Number(digits) * size;
  if ([schema.type].flat().includes("integer") && !Number.isInteger(si))
    throw new Error("give a whole number");
  if (Number.isInteger(schema.multipleOf) && si % schema.multipleOf)
    throw new Error(`give a multiple of ${schema.multipleOf}`);
  if (si <= schema.exclusiveMinimum) throw new Error(`give more than ${schema.exclusiveMinimum}`);
  if (si < schema.minimum || si > schema.maximum) {
    throw new Error(`give ${rangeText(schema, size) || "a smaller number"} ${symbol}`.trim());
  }
  return si;
}

function rangeText(schema, size) {
  const { minimum, exclusiveMinimum, maximum, multipleOf } = schema;
  // Rounded inwards, so that a limit as shown is accepted.
  const [low, high] =
    size === 1
      ? [tidy(minimum ?? 0), tidy(maximum ?? Infinity)]
      : [Math.ceil(minimum / size), Math.floor(maximum / size)];
  const range =
    high < NO_REAL_LIMIT && (exclusiveMinimum === undefined ? `${low} to ${high}` : `up to ${high}`);
  return [range, multipleOf && `in steps of ${multipleOf}`, isNullable(schema) && "or none"]
    .filter(Boolean)
    .join(" ");
}
