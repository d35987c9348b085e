/** The keyboard on the plane, and the zoom buttons. */
/** @import {Point} from "../types.js" */
import { button, canvas } from "../dom.js";
import { pointAt } from "../panels/probe.js";
import { View } from "../plane/view.js";
import { perAxis, contains, middle } from "../state/grid.js";
import { change, show, display, state } from "../state/model.js";
import { drawsBox, place, useBox } from "./tools.js";

/** @type {Record<string, number[] | undefined>} */
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowdown: [0, -1], arrowup: [0, 1] };
const STRIDES_ACROSS = 50;

/** The first corner of the box being drawn. @type {Point} */
let corner = [];

/** The cursor, or else B, or else the middle of the view. @param {View} view */
function focusOf(view) {
  const candidates = [display.cursor, Array.isArray(state.b) ? view.grid.shownAt(state.b) : null];
  return candidates.find((point) => point && contains(view.window, point)) ?? middle(view.window);
}

/** @param {number} factor */
function zoom(factor) {
  const view = display.grid && new View(display.grid);
  view?.move(factor, focusOf(view), middle(view.window));
}

/** @param {View} view @param {number[]} arrow */
function walk(view, arrow) {
  const { grid } = view;
  const from = focusOf(view);
  const stride = Math.max(1, Math.round((view.share * grid.network.shape[0]) / STRIDES_ACROSS));
  const to = grid.pointOf(grid.cellOf(perAxis((axis) => from[axis] + arrow[axis] * stride * grid.widths[axis])));
  if (!contains(view.window, to)) view.move(1, to, from);
  pointAt(to);
  if (display.draft) show({ draft: grid.boxOf(corner, to) });
}

/**
 * @param {View} view @param {string} key @param {boolean} shifted
 * @returns {boolean} Whether the key means anything here.
 */
function press(view, key, shifted) {
  const [arrow, point, centre] = [ARROWS[key], focusOf(view), middle(view.window)];
  if (arrow && shifted)
    view.move(
      1,
      perAxis((axis) => centre[axis] + (arrow[axis] * view.span(axis)) / 5),
      centre,
    );
  else if (arrow) walk(view, arrow);
  else if (key === "a" || key === "b") place(view.grid, key, point);
  else if (key === "+" || key === "=") zoom(2);
  else if (key === "-") zoom(0.5);
  else if (key === "0") change({ window: null });
  else if (key === "escape") show({ draft: null });
  else if (key !== "enter") return false;
  else if (!drawsBox()) place(view.grid, display.tool, point);
  else if (display.draft) useBox(display.draft);
  else {
    corner = point;
    show({ draft: view.grid.boxOf(point, point) });
  }
  return true;
}

export function startKeys() {
  canvas.addEventListener("keydown", (event) => {
    if (!display.grid || event.ctrlKey || event.metaKey || event.altKey) return;
    if (press(new View(display.grid), event.key.toLowerCase(), event.shiftKey)) event.preventDefault();
  });
  canvas.addEventListener("blur", () => pointAt(null));
  button("zoom-in").onclick = () => zoom(2);
  button("zoom-out").onclick = () => zoom(0.5);
  button("zoom-all").onclick = () => change({ window: null });
}
