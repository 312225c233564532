// Every string reaches the page through here, and only ever as text.

// Control and direction marks could hide or reorder the words around them.
const INVISIBLE = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

export const byId = (id) => document.getElementById(id);
export const plain = (text) => String(text).replace(INVISIBLE, "\ufffd");
export const inWords = (name) => String(name).replaceAll("_", " ");
export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** `element("td.wide", {title: "…"}, child, "text")`; children that are null or false are left out. */
export function element(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = Object.assign(document.createElement(tag), properties);
  if (classes.length) node.classList.add(...classes);
  node.append(...children.filter(Boolean).map((child) => (child instanceof Node ? child : plain(child))));
  return node;
}

// The setters write only on a change, so a still value costs no layout.
export function setText(node, text) {
  if (node.shownText === text) return;
  node.shownText = text;
  node.textContent = plain(text);
}

export function setProperty(node, name, value) {
  if (node[name] !== value) node[name] = value;
}

/** For a `<select>`, which is left alone while the operator is choosing in it. */
export function setChoice(select, value) {
  if (select.shownValue !== value || select !== document.activeElement) setProperty(select, "value", value);
  select.shownValue = value;
}

export const option = (value, label = value) => element("option", { value }, String(label));

/** Makes the children of `parent` match `items`. Rows are kept, and so are their focus and open state. */
export class Rows {
  #rows = new Map();

  /** `build(item)` returns `{node, update(item)}`. */
  constructor(parent, keyOf, build) {
    Object.assign(this, { parent, keyOf, build });
  }

  show(items) {
    const keys = new Set(items.map(this.keyOf));
    for (const [key, row] of this.#rows) {
      if (keys.has(key)) continue;
      row.node.remove();
      this.#rows.delete(key);
    }
    const focused = document.activeElement;
    let next = this.parent.firstChild;
    for (const item of items) {
      const key = this.keyOf(item);
      if (!this.#rows.has(key)) this.#rows.set(key, this.build(item));
      const row = this.#rows.get(key);
      row.update(item);
      if (row.node === next) next = next.nextSibling;
      else this.parent.insertBefore(row.node, next);
    }
    // Moving a row takes the focus from it.
    if (focused !== document.activeElement && this.parent.contains(focused))
      focused.focus({ preventScroll: true });
  }

  node(key) {
    return this.#rows.get(key)?.node;
  }
}

/** A list of short notices, each `{key, text, level, title}`. */
export function chips(parent) {
  return new Rows(
    parent,
    (chip) => chip.key ?? chip.text,
    () => {
      const node = element("li");
      const update = ({ text, level = "", title = text }) => {
        setText(node, text);
        setProperty(node, "className", `chip ${level}`);
        setProperty(node, "title", title);
      };
      return { node, update };
    },
  );
}
