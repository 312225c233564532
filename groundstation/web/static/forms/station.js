// The polling list, the pilot address, and the link that carries an aircraft's commands.

import { byId, element, option, setProperty, setText } from "../common/dom.js";
import { vehiclePath } from "../data/api.js";
import { store } from "../data/store.js";
import { hint, labelled, makeField, Mistake } from "./fields.js";
import { openForm } from "./sheet.js";

const ADDRESS = { type: "integer", minimum: 1, maximum: 0xfff0 };

const FORMS = {
  "add-aircraft": openAdd,
  "remove-aircraft": openRemove,
  "choose-pilot": openPilot,
  "pin-link": openPin,
};
for (const [id, open] of Object.entries(FORMS)) byId(id).onclick = open;

export function showStationForms() {
  const isOff = Boolean(store.obstacle) || !store.station.links.length;
  for (const id of Object.keys(FORMS)) setProperty(byId(id), "disabled", isOff);
  const { links = [], pinned_link } = store.selected?.view ?? {};
  setProperty(byId("pin-link"), "hidden", links.length < 2);
  setText(byId("pin-link"), pinned_link ? "Pinned…" : "Link…");
}

function choiceOf(name, choices, value) {
  const select = element("select", { name }, ...choices.map((choice) => option(...[choice].flat())));
  select.value = value;
  return select;
}

function openAdd() {
  const address = makeField("address", ADDRESS, true);
  const link = choiceOf("link", [["", "every link"], ...store.station.links.map(({ name }) => name)], "");
  openForm({
    title: "Add an aircraft",
    content: [address.node, labelled("Poll it on", link), hint("A Piccolo's address is its serial number.")],
    verb: "Add",
    prepare() {
      const [number, body] = [address.read(), link.value ? { link: link.value } : {}];
      return {
        vehicleId: null,
        text: `Add ${number}`,
        send: () => store.change("PUT", `station/aircraft/${number}`, { body }),
      };
    },
  });
}

function openRemove() {
  const address = choiceOf(
    "address",
    [["", "Choose…"], ...store.station.aircraft],
    store.selected?.view.address ?? "",
  );
  openForm({
    title: "Remove an aircraft",
    content: [labelled("Aircraft", address)],
    verb: "Remove…",
    prepare() {
      const vehicleId = address.value;
      if (!vehicleId) throw new Mistake("Choose an aircraft.", address);
      const send = (confirm) => store.change("DELETE", `station/aircraft/${vehicleId}?confirm=${confirm}`);
      return { vehicleId, text: "Stop polling", verb: "Remove", send };
    },
  });
}

function openPilot() {
  const { aircraft, pilot_address: present } = store.station;
  const address = choiceOf(
    "address",
    [["", "no aircraft"], ...new Set([...aircraft, present ?? []].flat())],
    present ?? "",
  );
  openForm({
    title: "Pilot address",
    content: [labelled("The sticks go to", address)],
    verb: "Change…",
    prepare() {
      const vehicleId = address.value || null;
      const send = (confirm) =>
        store.change("PATCH", "station", {
          body: { pilot_address: vehicleId && Number(vehicleId), confirm },
        });
      const text = `Pilot's sticks: from ${present ?? "no aircraft"} to ${vehicleId ?? "no aircraft"}`;
      return { vehicleId, text, verb: "Give the sticks to", send };
    },
  });
}

function openPin() {
  const { id: vehicleId, view } = store.selected;
  const link = choiceOf(
    "link",
    [["", "the best link"], ...view.links.map(({ name }) => name)],
    view.pinned_link ?? "",
  );
  openForm({
    title: "Uplink",
    vehicleId,
    content: [
      labelled("Commands go by", link),
      hint("While two aircraft share this address, it takes no command until you choose a link."),
    ],
    verb: "Change",
    prepare() {
      const name = link.value || null;
      const send = (confirm) =>
        store.change("PUT", vehiclePath(vehicleId, "link"), { body: { link: name, confirm } });
      return { vehicleId, text: `Commands go by ${name ?? "the best link"}`, send };
    },
  });
}
