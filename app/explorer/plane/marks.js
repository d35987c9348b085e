/** What is drawn over the background: regions, the chosen path, A and B, and the cursor. */
/** @import {Box, Path} from "../types.js" */
/** @import {View} from "./view.js" */
import { colour, font } from "../dom.js";
import { contains } from "../state/grid.js";
import { display, state } from "../state/model.js";

/** @typedef {CanvasRenderingContext2D} Pen */

export const ENDS = /** @type {const} */ (["a", "b"]);
const MOST_NUMBERS = 30;

/** Where an end is drawn: with its path, which in a drag lags behind the pointer. @param {"a" | "b"} end */
const placeOf = (end) => (display.answer?.question ?? state)[end];

/**
 * Stroke the current outline on a rim of the card's colour, so that it shows on any background.
 * @param {Pen} pen @param {string} name @param {number} width
 */
function stroke(pen, name, width) {
  Object.assign(pen, { strokeStyle: `${colour("card")}c0`, lineWidth: width + 2.5 }).stroke();
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width }).stroke();
}

/** @param {Pen} pen @param {number[]} pixel @param {number} radius @param {string} name */
export function disc(pen, [x, y], radius, name, label = "") {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: colour("card"), lineWidth: 3, fillStyle: colour(name) }).stroke();
  pen.fill();
  Object.assign(pen, { fillStyle: colour("card"), font: font(radius * (label.length > 2 ? 0.95 : 1.2), 700) });
  pen.fillText(label, x, y + 0.5);
}

/** @param {Pen} pen @param {View} view @param {Box} box @param {string} name */
function region(pen, view, box, name) {
  for (const image of view.grid.imagesOf(box)) {
    pen.beginPath();
    pen.rect(...view.rectangleOf(image));
    Object.assign(pen, { fillStyle: colour(name) + (name === "avoid" ? "40" : "18") }).fill();
    pen.setLineDash(name === "avoid" ? [6, 4] : []);
    stroke(pen, name, 1.5);
    pen.setLineDash([]);
  }
}

/**
 * The point at `share` of a jump. It is bowed, since nothing travels along the line.
 * @param {number[]} from @param {number[]} to @param {number} share
 */
export function interpolate([x0, y0], [x1, y1], share) {
  const bow = 0.36 * share * (1 - share);
  return [x0 + (x1 - x0) * share + (y1 - y0) * bow, y0 + (y1 - y0) * share - (x1 - x0) * bow];
}

/** @param {Pen} pen @param {number[]} from @param {number[]} to @param {number} share @param {number} width */
export function drawJump(pen, from, to, share, width, name = "path") {
  pen.beginPath();
  for (let n = 0; n <= 32; n++) {
    const [x, y] = interpolate(from, to, (share * n) / 32);
    pen.lineTo(x, y);
  }
  if (share > 0.55 && Math.hypot(to[0] - from[0], to[1] - from[1]) > 44) {
    const [x, y] = interpolate(from, to, 0.5);
    const heading = Math.atan2(to[1] - from[1], to[0] - from[0]);
    for (const side of [-0.5, 0.5]) {
      pen.moveTo(x, y);
      pen.lineTo(x - 4.5 * width * Math.cos(heading + side), y - 4.5 * width * Math.sin(heading + side));
    }
  }
  stroke(pen, name, width);
}

/** @param {Path} path */
const reachedStep = (path) => Math.min(state.step ?? Infinity, path.length);

/** What is cut off at the plane's edge. @param {Pen} pen @param {View} view @param {Path | undefined} path */
export function drawLines(pen, view, path) {
  const { grid } = view;
  for (const box of state.avoid) region(pen, view, box, "avoid");
  if (display.draft) region(pen, view, display.draft, display.tool === "avoid" ? "avoid" : "ink");
  if (path) {
    const stops = path.points.map((point) => view.pixelOf(point));
    const width = path.length > MOST_NUMBERS ? 1 : view.width < 500 ? 1.5 : 2;
    const reached = reachedStep(path);
    for (let n = 0; n < reached; n++) drawJump(pen, stops[n], stops[n + 1], 1, width);
    if (display.flight && reached < path.length) {
      drawJump(pen, stops[reached], stops[reached + 1], display.flight, width);
      disc(pen, interpolate(stops[reached], stops[reached + 1], display.flight), 5, "path");
    }
  }
  for (const end of ENDS) {
    const [place, echo] = [placeOf(end), display.answer?.quest[end]];
    if (place && !Array.isArray(place)) region(pen, view, place, "ink");
    else if (place && echo && "cell" in echo && echo.snap_distance) {
      const [[x0, y0], [x1, y1]] = [view.pixelOf(grid.shownAt(place)), view.pixelOf(echo.center)];
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.setLineDash([2, 4]);
      stroke(pen, "ink", 1.5);
      pen.setLineDash([]);
    }
  }
  if (display.cursor) {
    const cell = grid.cellOf(display.cursor);
    const [x, y, width, height] = view.rectangleOf({ low: grid.pointOf(cell, 0), high: grid.pointOf(cell, 1) });
    const pad = Math.max(0, (9 - width) / 2);
    pen.beginPath();
    pen.rect(x - pad, y - pad, width + 2 * pad, height + 2 * pad);
    stroke(pen, "ink", 1.5);
  }
}

/** What may overhang the plane's edge. @param {Pen} pen @param {View} view @param {Path | undefined} path */
export function drawDiscs(pen, view, path) {
  const scale = view.width < 500 ? 0.8 : 1;
  if (path) {
    const [every, reached] = [Math.ceil(path.length / MOST_NUMBERS), reachedStep(path)];
    /** @type {Map<number, number[]>} */
    const numbered = new Map();
    // From the newest step back. A number that would cover another is a dot, until zooming parts them.
    for (let n = reached; n >= 0; n--) {
      if (!contains(view.window, path.points[n])) continue;
      const [x, y] = view.pixelOf(path.points[n]);
      const crowded = [...numbered.values()].some((other) => Math.hypot(other[0] - x, other[1] - y) < 14 * scale);
      if (n > 0 && (n % every === 0 || n === reached) && !crowded) numbered.set(n, [x, y]);
      else disc(pen, [x, y], 3, "path");
    }
    for (const [n, pixel] of numbered) disc(pen, pixel, 9.5 * scale, "path", String(n));
  }
  for (const end of ENDS) {
    const [place, wanted] = [placeOf(end), state[end]];
    if (Array.isArray(wanted) && !view.grid.takes(wanted)) continue;
    if (Array.isArray(wanted) && `${wanted}` !== `${place}`) {
      const [x, y] = view.pixelOf(view.grid.shownAt(wanted));
      pen.beginPath();
      pen.arc(x, y, 12 * scale, 0, 2 * Math.PI);
      stroke(pen, "ink", 1.5);
    }
    const image = place && !Array.isArray(place) ? view.grid.imagesOf(place)[0] : null;
    const point = Array.isArray(place) ? view.grid.shownAt(place) : image && [image.low[0], image.high[1]];
    if (point && contains(view.window, point)) disc(pen, view.pixelOf(point), 13 * scale, "ink", end.toUpperCase());
  }
}
