// The mission limits and failsafes, filled with what the aircraft holds. Only what was changed is sent.

import { now } from "../common/clock.js";
import { element } from "../common/dom.js";
import { vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { settingForm } from "./command.js";
import { hint, makeField, Mistake } from "./fields.js";
import { openForm } from "./sheet.js";
import { fullLabel, valueText } from "./wording.js";

// In order. A field goes in the first group that matches its name.
const GROUPS = [
  ["Altitude and routes", /altitude_(min|max)|_waypoint$|^lost_comms/],
  ["Time-outs", /timeout_s$|^ignore_timeouts/],
  ["Fuel", /fuel/],
  ["Flight termination is set off by", /^terminate_on/],
  ["Flight termination then", /^termination_/],
  ["Other", /./],
];

/** `[heading, names]` for each group of the limits that this aircraft has and that can be set. */
export function limitGroups(vehicleId, limits) {
  const { names } = settingForm(vehicleId, limits);
  const groupOf = (name) => GROUPS.find(([, pattern]) => pattern.test(name))[0];
  return GROUPS.map(([heading]) => [
    heading,
    names.filter((name) => name in limits && groupOf(name) === heading),
  ]).filter(([, members]) => members.length);
}

export function openLimits(vehicleId) {
  const present = store.vehicles.get(vehicleId).limits;
  const { properties } = settingForm(vehicleId, present);
  const fields = [];
  const content = limitGroups(vehicleId, present).map(([heading, names]) => {
    const group = element("fieldset.fields", {}, element("legend", {}, heading));
    for (const name of names) {
      const isFlag = properties[name].type === "boolean";
      const field = makeField(name, { ...properties[name], description: null }, !isFlag);
      field.set(present[name]);
      if (isFlag) field.node.classList.add("flag");
      fields.push(field);
      group.append(field.node);
    }
    return group;
  });

  function prepare() {
    const changes = fields.filter((field) => field.isEdited()).map((field) => [field.name, field.read()]);
    if (!changes.length) throw new Mistake("Nothing has been changed.");
    const change = ([name, value]) =>
      `${fullLabel(name)}: ${valueText(name, present[name])} → ${valueText(name, value)}`;
    async function send(confirm) {
      const body = { limits: Object.fromEntries(changes), confirm };
      store.orders.merge([await store.change("PATCH", vehiclePath(vehicleId, "limits"), { body })], now());
    }
    return { vehicleId, text: changes.map(change).join("\n"), send };
  }
  content.push(hint("What you leave as it is stays as it is aboard."));
  openForm({ title: "Limits and failsafes", vehicleId, content, verb: `Send to ${vehicleId}`, prepare });
}
