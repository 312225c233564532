// Command forms, made from the schemas that the station gives for each aircraft's firmware.

import { now } from "../common/clock.js";
import { element, inWords, option } from "../common/dom.js";
import { vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { hint, labelled, makeField } from "./fields.js";
import { askToConfirm, openForm } from "./sheet.js";
import { describeCommand, fieldWording } from "./wording.js";

const NOT_ASKED = ["type", "confirm", "extra_hex", "as_read_hex"];

const variantsOf = (schema) => schema.anyOf ?? [schema];
const askedIn = (variant) =>
  Object.keys(variant.properties).filter(
    (name) => !NOT_ASKED.includes(name) && !variant.properties[name].readOnly,
  );

/** The form that sets what `present`, a message from the aircraft, reports: `{properties, names}`. */
export function settingForm(vehicleId, present) {
  const variant = variantsOf(store.commandSchemas(vehicleId)[present.type]).findLast((each) =>
    askedIn(each).some((name) => name in present),
  );
  return { properties: variant.properties, names: askedIn(variant) };
}

/** Asks the aircraft for a setting, which changes nothing. */
export function askFor(vehicleId, type) {
  const order = makeOrder(vehicleId, { type });
  order.send(false).catch((error) => store.orders.note(vehicleId, order.text, "refused", error.message));
}

export function makeOrder(vehicleId, message) {
  async function send(confirm) {
    const key = [...crypto.getRandomValues(new Uint32Array(4))].map((word) => word.toString(16)).join("-");
    const command = await store.change("POST", vehiclePath(vehicleId, "commands"), {
      body: { ...message, confirm },
      // A browser repeats a request by itself if it finds the connection dead.
      headers: { "Idempotency-Key": key },
    });
    store.orders.merge([command], now());
  }
  return { vehicleId, text: describeCommand(message), send };
}

/** For a hazard that has nothing to fill in. */
export function confirmCommand(vehicleId, message, verb) {
  askToConfirm({ ...makeOrder(vehicleId, message), verb }, store.schemas[message.type].description);
}

/** One command, with the fields in `preset` settled. `first` is the field to start in; `values` fills some in. */
export function openCommand(vehicleId, title, preset, { first, note, values } = {}) {
  const fits = (variant) =>
    Object.entries(preset).every(([name, value]) => variant.properties[name]?.enum?.includes(value) ?? true);
  const schema = store.commandSchemas(vehicleId)[preset.type];
  const variant = variantsOf(schema).find(fits);
  if (!variant)
    return openForm({
      title,
      vehicleId,
      content: [
        element("p", {}, "This aircraft's controller has no such loop. “Other…” has those that it has."),
      ],
    });
  const names = askedIn(variant).filter((name) => !(name in preset) && name !== "ttl_s");
  const fields = makeFields(variant, names, preset, values);
  fields.node.querySelector(`[name=${first}]`)?.setAttribute("data-first", "");
  openForm({
    title,
    vehicleId,
    content: [fields.node, hint(note ?? schema.description)],
    verb: `Send to ${vehicleId}`,
    prepare: () => makeOrder(vehicleId, fields.read()),
  });
}

/** Any command that the station knows. */
export function openAnyCommand(vehicleId) {
  const schemas = store.commandSchemas(vehicleId);
  const types = Object.keys(schemas).sort();
  const typeOptions = types.map((type) => option(type, schemas[type]["x-hazard"] ? `${type} ▲` : type));
  const typeChoice = element("select", { name: "type" }, ...typeOptions);
  const variantChoice = element("select", { name: "variant" });
  const [variantRow, description, holder] = [labelled("Form", variantChoice), hint(""), element("div")];
  let fields;

  typeChoice.onchange = () => {
    const variants = variantsOf(schemas[typeChoice.value]);
    variantChoice.replaceChildren(
      ...variants.map((variant, index) => option(index, variantName(variant, variants))),
    );
    variantRow.hidden = variants.length < 2;
    description.textContent = schemas[typeChoice.value].description;
    variantChoice.onchange();
  };
  variantChoice.onchange = () => {
    const variant = variantsOf(schemas[typeChoice.value])[variantChoice.value];
    fields = makeFields(variant, askedIn(variant), { type: typeChoice.value });
    holder.replaceChildren(fields.node);
  };
  // One that only asks, so that a stray Enter does no harm.
  typeChoice.value = "SYSTEM_VERSION";
  typeChoice.onchange();
  openForm({
    title: "Command",
    vehicleId,
    content: [labelled("Command", typeChoice), description, variantRow, holder],
    verb: `Send to ${vehicleId}`,
    prepare: () => makeOrder(vehicleId, fields.read()),
  });
}

function makeFields(variant, names, preset, values = {}) {
  // Loops that share a form share a unit.
  const loop = preset.loop ?? variant.properties.loop?.enum[0];
  const isRequired = (name) => variant.required.includes(name);
  const fields = [...names]
    .sort((one, other) => isRequired(other) - isRequired(one))
    .map((name) => [name, makeField(name, variant.properties[name], isRequired(name), loop)]);
  for (const [name, field] of fields) if (name in values) field.set(values[name]);
  return {
    node: element("div.fields", {}, ...fields.map(([, field]) => field.node)),
    read() {
      const given = fields
        .map(([name, field]) => [name, field.read()])
        .filter(([, value]) => value !== undefined);
      return { ...preset, ...Object.fromEntries(given) };
    },
  };
}

/** By what sets it apart: the choices that only it has, or else its fields. */
function variantName(variant, variants) {
  const names = askedIn(variant).filter((name) => name !== "ttl_s");
  if (!names.length) return "Ask for the present setting";
  const choices = (each, name) => String(each.properties[name]?.enum);
  const telling = names.find(
    (name) =>
      variant.properties[name].enum &&
      variants.some(
        (other) => other.properties[name]?.enum && choices(other, name) !== choices(variant, name),
      ),
  );
  const verb = "extra_hex" in variant.properties ? "Set" : "Ask";
  const words = telling
    ? variant.properties[telling].enum.map(inWords)
    : names.map((name) => fieldWording(name).label.toLowerCase());
  return `${verb}: ${words.slice(0, 4).join(", ")}${words.length > 4 ? "…" : ""}`;
}
