// What the station's check found, as a list.

import { capitalised, element, Rows, setProperty, setText } from "./dom.js";

/** `{node, show(findings)}`, dangers first. With `onChoose(finding)`, a finding that has a place can be pressed. */
export function findingList(onChoose) {
  const node = element("ul.findings", { ariaLabel: "Findings" });
  const rows = new Rows(
    node,
    ({ kind, severity }) => `${kind} ${severity}`,
    (finding) => {
      const text = element("span.text");
      const show = element("button", { type: "button", onclick: () => onChoose(finding) }, "Show");
      const update = (latest) => {
        finding = latest;
        setText(text, capitalised(finding.text));
        setProperty(show, "hidden", !onChoose || finding.latitude_deg === null);
      };
      return {
        node: element(finding.severity === "danger" ? "li.alarm" : "li.warning", {}, text, show),
        update,
      };
    },
  );
  const isDanger = (finding) => finding.severity === "danger";
  return {
    node,
    show: (findings) => rows.show([...findings].sort((one, other) => isDanger(other) - isDanger(one))),
  };
}
