/** The keyboard on the plane, and the zoom buttons. */
/** @import {Spot} from "../types.js" */
import { button, canvas } from "../dom.js";
import { middle, perAxis } from "../geometry/boxes.js";
import { pointAt } from "../panels/probe.js";
import { handleOf } from "../plane/marks.js";
import { View } from "../plane/view.js";
import { change, show, display, state } from "../state/model.js";
import { draftOf, drawsRegion, place, useRegion } from "./tools.js";

/** @type {Record<string, number[] | undefined>} */
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowdown: [0, -1], arrowup: [0, 1] };
const STRIDES_ACROSS = 50;

/** Where the region that is being drawn began. @type {Spot} */
let anchor = [];

/** The cursor, or else B, or else the middle of the view. @param {View} view */
function focusOf(view) {
  const candidates = [display.cursor, handleOf(view, "b", state.b)];
  return view.near(candidates.find((spot) => spot && view.shows(spot)) ?? middle(view.window));
}

/** @param {number} factor */
function zoom(factor) {
  const view = display.space && new View(display.space);
  view?.move(factor, focusOf(view), middle(view.window));
}

/** @param {View} view @param {number[]} arrow */
function walk(view, arrow) {
  const { space } = view;
  const { grid } = space;
  const from = focusOf(view);
  const stride = Math.max(1, Math.round((view.share * grid.counts[0]) / STRIDES_ACROSS));
  const wanted = perAxis((axis) => from[axis] + arrow[axis] * stride * grid.widths[axis]);
  const to = view.near(grid.spotOf(grid.cellOf(space.own(wanted))));
  if (!view.shows(to)) view.move(1, to, from);
  pointAt(to);
  if (display.draft) show({ draft: draftOf(space, anchor, to) });
}

/**
 * @param {View} view @param {string} key @param {boolean} shifted
 * @returns {boolean} Whether the key means anything here.
 */
function press(view, key, shifted) {
  const [arrow, spot, centre] = [ARROWS[key], focusOf(view), middle(view.window)];
  if (arrow && shifted) {
    const beside = perAxis((axis) => centre[axis] + (arrow[axis] * view.spans[axis]) / 5);
    view.move(1, beside, centre);
  } else if (arrow) walk(view, arrow);
  else if (key === "a" || key === "b") place(view.space, key, spot);
  else if (key === "+" || key === "=") zoom(2);
  else if (key === "-") zoom(0.5);
  else if (key === "0") change({ window: null });
  else if (key === "escape") show({ draft: null });
  else if (key !== "enter") return false;
  else if (!drawsRegion()) place(view.space, display.tool, spot);
  else if (display.draft) useRegion(display.draft);
  else {
    anchor = spot;
    show({ draft: draftOf(view.space, spot, spot) });
  }
  return true;
}

export function startKeys() {
  canvas.addEventListener("keydown", (event) => {
    if (!display.space || event.ctrlKey || event.metaKey || event.altKey) return;
    if (press(new View(display.space), event.key.toLowerCase(), event.shiftKey)) event.preventDefault();
  });
  canvas.addEventListener("blur", () => pointAt(null));
  button("zoom-in").onclick = () => zoom(2);
  button("zoom-out").onclick = () => zoom(0.5);
  button("zoom-all").onclick = () => change({ window: null });
}
