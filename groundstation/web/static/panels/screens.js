// Which screen is shown and, where there is no room for them all, which panel of the Fly screen.

import { byId, setProperty } from "../common/dom.js";

const { dataset } = document.body;

export const currentView = () => dataset.view;

export function showView(view) {
  dataset.view = view;
}

export function showPane(pane) {
  Object.assign(dataset, { view: "fly", pane });
}

/** For a form that is previewed on the map. Only a phone hides the map behind the other panels. */
export function showMapPane() {
  if (dataset.view !== "fly" || !byId("map").clientWidth) showPane("map");
}

for (const tab of byId("views").children) tab.onclick = () => showView(tab.value);
for (const tab of byId("panes").children) tab.onclick = () => showPane(tab.value);

export function showScreen() {
  for (const [tabs, chosen] of [
    ["views", dataset.view],
    ["panes", dataset.pane],
  ]) {
    for (const tab of byId(tabs).children) setProperty(tab, "ariaPressed", String(tab.value === chosen));
  }
}
