/** Lines, discs and labels that show on any background. Colours are given by their names in the style sheet. */
/** @import {View} from "./view.js" */
import { colour, font } from "../dom.js";

/** @typedef {CanvasRenderingContext2D} Pen */

/**
 * Stroke the current outline on a rim of the card's colour.
 * @param {Pen} pen @param {string} name @param {number} width
 */
export function stroke(pen, name, width, dashes = /** @type {number[]} */ ([])) {
  pen.setLineDash(dashes);
  // Thin lines come in bundles, where wide rims would wash each other out.
  Object.assign(pen, { strokeStyle: `${colour("card")}c0`, lineWidth: width + (width > 1 ? 2.5 : 0.8) }).stroke();
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width }).stroke();
  pen.setLineDash([]);
}

/** @param {Pen} pen @param {number[][]} pixels */
export function trace(pen, pixels) {
  pen.beginPath();
  for (const [x, y] of pixels) pen.lineTo(x, y);
}

/** @param {Pen} pen @param {number[]} pixel @param {number} radius @param {string} name */
export function disc(pen, [x, y], radius, name, label = "") {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: colour("card"), lineWidth: Math.min(3, radius), fillStyle: colour(name) }).stroke();
  pen.fill();
  Object.assign(pen, { fillStyle: colour("card"), font: font(radius * (label.length > 2 ? 0.95 : 1.2), 700) });
  pen.fillText(label, x, y + 0.5);
}

/** @param {Pen} pen @param {number[]} pixel @param {string} text @param {string} name */
export function label(pen, [x, y], text, name) {
  Object.assign(pen, { font: font(11, 700), strokeStyle: colour("card"), lineWidth: 3.5 }).strokeText(text, x, y);
  Object.assign(pen, { fillStyle: colour(name) }).fillText(text, x, y);
}

/** On a map, and in currents, things drift from cell to cell. Elsewhere they jump. @param {View} view */
export const drifts = ({ space }) => space.map || space.currents;

/**
 * The pixel at `share` of a link. A jump is bowed, since nothing travels along the line.
 * @param {View} view @param {number[]} from @param {number[]} to @param {number} share
 */
export function alongLink(view, [x0, y0], [x1, y1], share) {
  const bow = drifts(view) ? 0 : 0.36 * share * (1 - share);
  return [x0 + (x1 - x0) * share + (y1 - y0) * bow, y0 + (y1 - y0) * share - (x1 - x0) * bow];
}

/**
 * The links between some pixels, up to a step that may have a fraction.
 * @param {Pen} pen @param {View} view @param {number[][]} stops @param {number} steps
 * @param {string} name @param {number} width
 */
export function drawLinks(pen, view, stops, steps, name, width) {
  for (const turn of view.turns) {
    const moved = stops.map(([x, y]) => [x + turn, y]);
    if (drifts(view)) {
      const done = Math.floor(steps);
      trace(pen, [
        ...moved.slice(0, done + 1),
        alongLink(view, moved[done], moved[done + 1] ?? moved[done], steps - done),
      ]);
      stroke(pen, name, width);
    } else {
      for (let n = 0; n < steps; n++) drawJump(pen, view, moved[n], moved[n + 1], Math.min(steps - n, 1), name, width);
    }
  }
}

/**
 * @param {Pen} pen @param {View} view @param {number[]} from @param {number[]} to @param {number} share
 * @param {string} name @param {number} width
 */
function drawJump(pen, view, from, to, share, name, width) {
  trace(
    pen,
    Array.from({ length: 33 }, (_, n) => alongLink(view, from, to, (share * n) / 32)),
  );
  if (share > 0.55 && Math.hypot(to[0] - from[0], to[1] - from[1]) > 44) {
    const [x, y] = alongLink(view, from, to, 0.5);
    const heading = Math.atan2(to[1] - from[1], to[0] - from[0]);
    for (const side of [-0.5, 0.5]) {
      pen.moveTo(x, y);
      pen.lineTo(x - 4.5 * width * Math.cos(heading + side), y - 4.5 * width * Math.sin(heading + side));
    }
  }
  stroke(pen, name, width);
}
