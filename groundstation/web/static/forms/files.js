// Files to and from the operator's disk.

import { element } from "../common/dom.js";
import { Mistake } from "./fields.js";

const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** Read once, so that what is sent later is what was checked. */
export async function contentOf(file) {
  if (file.size > MAX_FILE_BYTES)
    throw new Mistake(`${file.name} is over 4 MiB, which is more than the station reads.`);
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Mistake(`${file.name} cannot be read. Choose it again.`);
  });
  return new Blob([bytes]);
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** Opens the browser's chooser. `onChosen(file)` is not called if the operator cancels. */
export function chooseFile(onChosen) {
  const input = element("input", { type: "file", onchange: () => onChosen(input.files[0]) });
  input.click();
}
