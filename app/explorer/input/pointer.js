/** Mouse, pen and fingers on the plane. */
/** @import {Spot} from "../types.js" */
import { canvas } from "../dom.js";
import { isCircle, perAxis } from "../geometry/boxes.js";
import { pointAt } from "../panels/probe.js";
import { ENDS, handleOf } from "../plane/marks.js";
import { View } from "../plane/view.js";
import { change, show, display, state } from "../state/model.js";
import { draftOf, drawsRegion, place, useRegion } from "./tools.js";

// A finger wanders more than a mouse.
const CLICK_PIXELS = { touch: 10, other: 4 };
const GRAB_PIXELS = 18;
const HOLD_MS = 450;

/** The pixel of each pointer that is down. @type {Map<number, number[]>} */
const pressed = new Map();
/** @type {{pixel: number[], spot: Spot, end: string | undefined, moved: boolean, held: boolean} | null} */
let drag = null;

/** @param {number[]} one @param {number[]} other */
const pixelDistance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** @param {View} view @param {number[]} pixel */
function endAt(view, pixel) {
  /** @param {"a" | "b"} end */
  const isNear = (end) => {
    const handle = (Array.isArray(state[end]) || isCircle(state[end])) && handleOf(view, end, state[end]);
    return handle && pixelDistance(view.pixelOf(handle), pixel) < GRAB_PIXELS;
  };
  // B is drawn over A.
  return drawsRegion() ? undefined : [...ENDS].reverse().find(isNear);
}

/**
 * A finger that rests reads its cell, and moves nothing.
 * @param {View} view @param {number[]} pixel @param {boolean} isFinger
 */
function press(view, pixel, isFinger) {
  const [spot, end] = [view.spotAt(pixel), endAt(view, pixel)];
  const begun = { pixel, spot, end, moved: false, held: false };
  drag = pressed.size === 1 && (end || view.shows(spot)) ? begun : null;
  show({ draft: null });
  if (!isFinger) return;
  setTimeout(() => {
    if (drag !== begun || drag.moved) return;
    drag.held = true;
    pointAt(spot);
  }, HOLD_MS);
}

/** @param {View} view @param {number[]} pixel @param {PointerEvent} event */
function move(view, pixel, { pointerId: id, pointerType }) {
  const [spot, before] = [view.spotAt(pixel), pressed.get(id)];
  if (!before) {
    canvas.style.cursor = endAt(view, pixel) ? "grab" : "";
    return pointAt(view.shows(spot) ? spot : null);
  }
  pressed.set(id, pixel);
  const other = [...pressed].find(([each]) => each !== id)?.[1];
  const click = pointerType === "touch" ? CLICK_PIXELS.touch : CLICK_PIXELS.other;
  if (!other && (!drag || (!drag.moved && pixelDistance(pixel, drag.pixel) < click))) return;
  show({ dragging: true });
  pointAt(null);
  if (other) {
    const between = (/** @type {number[]} */ one) => view.spotAt(perAxis((axis) => (one[axis] + other[axis]) / 2));
    view.move(
      (pixelDistance(pixel, other) || 1) / (pixelDistance(before, other) || 1),
      between(before),
      between(pixel),
    );
  } else if (drag) {
    drag.moved = true;
    if (drag.end) place(view.space, drag.end, spot);
    else if (drawsRegion()) show({ draft: draftOf(view.space, drag.spot, spot) });
    else view.move(1, drag.spot, spot);
  }
}

/** @param {View} view */
function release(view) {
  if (display.draft) useRegion(display.draft);
  else if (drag && !drag.moved && !drag.held && view.shows(drag.spot)) {
    if (!drawsRegion()) place(view.space, display.tool, drag.spot);
    pointAt(drag.spot);
  }
}

/**
 * @template {"pointerdown" | "pointermove" | "pointerup" | "pointercancel" | "wheel"} Kind
 * @param {Kind} kind @param {(view: View, pixel: number[], event: HTMLElementEventMap[Kind]) => void} handle
 */
function on(kind, handle) {
  const listener = (/** @type {HTMLElementEventMap[Kind]} */ event) => {
    const { left, top } = canvas.getBoundingClientRect();
    if (display.space) handle(new View(display.space), [event.clientX - left, event.clientY - top], event);
  };
  canvas.addEventListener(kind, listener, { passive: false });
}

export function startPointer() {
  on("pointerdown", (view, pixel, event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixel);
    press(view, pixel, event.pointerType === "touch");
  });
  on("pointermove", move);
  // A swipe scrolls the page, unless it has something to do on the plane.
  const claim = (/** @type {TouchEvent} */ event) => {
    const needed = pressed.size > 1 || (drag && (drag.end || drawsRegion() || state.window));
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
    const spot = view.spotAt(pixel);
    // With nothing left to zoom out of, the wheel scrolls the page.
    if (!view.shows(spot) || (view.share === 1 && event.deltaY >= 0)) return;
    event.preventDefault();
    const dragging = display.dragging;
    show({ dragging: true });
    view.move(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : event.ctrlKey ? 0.01 : 0.003)), spot);
    show({ dragging });
  });
  canvas.addEventListener("contextmenu", (event) => drag && event.preventDefault());
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || pointAt(null));
}
