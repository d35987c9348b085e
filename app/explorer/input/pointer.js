/** Mouse, pen and fingers on the plane. */
/** @import {Point} from "../types.js" */
import { canvas } from "../dom.js";
import { pointAt } from "../panels/probe.js";
import { ENDS } from "../plane/marks.js";
import { View } from "../plane/view.js";
import { perAxis, contains } from "../state/grid.js";
import { change, show, display, state } from "../state/model.js";
import { drawsBox, place, useBox } from "./tools.js";

// A finger wanders more than a mouse.
const CLICK_PIXELS = { touch: 10, other: 4 };
const GRAB_PIXELS = 18;

/** The pixel of each pointer that is down. @type {Map<number, number[]>} */
const pressed = new Map();
/** @type {{pixel: number[], point: Point, end: string | undefined, moved: boolean} | null} */
let drag = null;

/** @param {number[]} one @param {number[]} other */
const pixelDistance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** @param {View} view @param {number[]} pixel */
function endAt(view, pixel) {
  const near = (/** @type {unknown} */ end) =>
    Array.isArray(end) && pixelDistance(view.pixelOf(view.grid.shownAt(end)), pixel) < GRAB_PIXELS;
  // B is drawn over A.
  return drawsBox() ? undefined : [...ENDS].reverse().find((end) => near(state[end]));
}

/** @param {View} view @param {number[]} pixel */
function press(view, pixel) {
  const [point, end] = [view.pointAt(pixel), endAt(view, pixel)];
  drag = pressed.size === 1 && (end || contains(view.window, point)) ? { pixel, point, end, moved: false } : null;
  show({ draft: null });
}

/** @param {View} view @param {number[]} pixel @param {PointerEvent} event */
function move(view, pixel, { pointerId: id, pointerType }) {
  const [point, before] = [view.pointAt(pixel), pressed.get(id)];
  if (!before) {
    canvas.style.cursor = endAt(view, pixel) ? "grab" : "";
    return pointAt(contains(view.window, point) ? point : null);
  }
  pressed.set(id, pixel);
  const other = [...pressed].find(([each]) => each !== id)?.[1];
  const click = pointerType === "touch" ? CLICK_PIXELS.touch : CLICK_PIXELS.other;
  if (!other && (!drag || (!drag.moved && pixelDistance(pixel, drag.pixel) < click))) return;
  show({ dragging: true });
  pointAt(null);
  if (other) {
    const between = (/** @type {number[]} */ one) => view.pointAt(perAxis((axis) => (one[axis] + other[axis]) / 2));
    view.move(
      (pixelDistance(pixel, other) || 1) / (pixelDistance(before, other) || 1),
      between(before),
      between(pixel),
    );
  } else if (drag) {
    drag.moved = true;
    if (drag.end) place(view.grid, drag.end, point);
    else if (drawsBox()) show({ draft: view.grid.boxOf(drag.point, point) });
    else view.move(1, drag.point, point);
  }
}

/** @param {View} view */
function release(view) {
  if (display.draft) useBox(display.draft);
  else if (drag && !drag.moved && contains(view.window, drag.point)) {
    if (!drawsBox()) place(view.grid, display.tool, drag.point);
    pointAt(drag.point); // a finger has no other way to ask about a cell
  }
}

/**
 * @template {"pointerdown" | "pointermove" | "pointerup" | "pointercancel" | "wheel"} Kind
 * @param {Kind} kind @param {(view: View, pixel: number[], event: HTMLElementEventMap[Kind]) => void} handle
 */
function on(kind, handle) {
  const listener = (/** @type {HTMLElementEventMap[Kind]} */ event) => {
    const { left, top } = canvas.getBoundingClientRect();
    if (display.grid) handle(new View(display.grid), [event.clientX - left, event.clientY - top], event);
  };
  canvas.addEventListener(kind, listener, { passive: false });
}

export function startPointer() {
  on("pointerdown", (view, pixel, event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixel);
    press(view, pixel);
  });
  on("pointermove", move);
  // A swipe scrolls the page, unless it has something to do on the plane.
  const claim = (/** @type {TouchEvent} */ event) => {
    const needed = pressed.size > 1 || (drag && (drag.end || drawsBox() || state.window));
    if (needed && event.cancelable) event.preventDefault();
  };
  canvas.addEventListener("touchstart", claim, { passive: false });
  for (const kind of /** @type {const} */ (["pointerup", "pointercancel"])) {
    on(kind, (view, _, event) => {
      pressed.delete(event.pointerId);
      show({ dragging: false });
      if (kind === "pointerup") release(view);
      drag = null;
      show({ draft: null });
      change(); // so that nothing lags behind any longer
    });
  }
  on("wheel", (view, pixel, event) => {
    const point = view.pointAt(pixel);
    // With nothing left to zoom out of, the wheel scrolls the page.
    if (!contains(view.window, point) || (view.share === 1 && event.deltaY >= 0)) return;
    event.preventDefault();
    const dragging = display.dragging;
    show({ dragging: true });
    view.move(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : event.ctrlKey ? 0.01 : 0.003)), point);
    show({ dragging });
  });
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || pointAt(null));
}
