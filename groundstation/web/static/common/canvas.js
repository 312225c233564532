// A canvas that follows its box and the theme.

import { preferences } from "./preferences.js";

const colours = new Map();

/** A custom property of theme.css. */
function themed(name) {
  const key = `${preferences.theme} ${name}`;
  if (!colours.has(key)) {
    colours.set(key, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return colours.get(key);
}

export class Surface {
  width = 0;
  height = 0;

  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
    }).observe(canvas);
  }

  /** Clears it, in CSS pixels. False while it has no size. */
  begin() {
    const { canvas, pen } = this;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineJoin = "round";
    return width > 0 && height > 0;
  }

  /** Until `pen.restore()`. */
  clip(left, right) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(left, 0, right - left, this.height);
    this.pen.clip();
  }

  box(x, y, width, height, colour) {
    this.pen.fillStyle = themed(colour);
    this.pen.fillRect(x, y, width, height);
  }

  /** Strokes through `[x, y]` points; a null lifts the pen. */
  line(points, colour, width = 1, dashes = []) {
    this.#trace(points);
    this.#stroke(colour, width, dashes);
  }

  shape(points, fill, outline = fill, width = 1) {
    this.#trace(points);
    this.pen.closePath();
    this.#fill(fill);
    this.#stroke(outline, width, []);
  }

  circle(x, y, radius, fill, outline, width = 1, dashes = []) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (fill) this.#fill(fill);
    this.#stroke(outline, width, dashes);
  }

  text(text, x, y, { colour = "muted", align = "left", size = 11, bold = false, halo = null } = {}) {
    if (!text) return;
    const { pen } = this;
    const font = `${bold ? "bold " : ""}${size}px ${themed("font")}`;
    Object.assign(pen, { font, textAlign: align, textBaseline: "middle", fillStyle: themed(colour) });
    if (halo) {
      Object.assign(pen, { strokeStyle: themed(halo), lineWidth: 3 });
      pen.strokeText(text, x, y);
    }
    pen.fillText(text, x, y);
  }

  #trace(points) {
    this.pen.beginPath();
    let isDown = false;
    for (const point of points) {
      if (point) this.pen[isDown ? "lineTo" : "moveTo"](point[0], point[1]);
      isDown = Boolean(point);
    }
  }

  #fill(colour) {
    this.pen.fillStyle = themed(colour);
    this.pen.fill();
  }

  #stroke(colour, width, dashes) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: themed(colour), lineWidth: width });
    pen.setLineDash(dashes);
    pen.stroke();
    pen.setLineDash([]);
  }
}
