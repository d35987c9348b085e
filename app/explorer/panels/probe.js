/** The line under the plane: the cell at the cursor, and its numbers. */
/** @import {Point, Question} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
import { element, isNew, part } from "../dom.js";
import { drawsBox } from "../input/tools.js";
import { valueAt } from "../plane/background.js";
import { result } from "../requests/analyses.js";
import { FIELDS, valueText } from "../requests/fields.js";
import { questionOf } from "../requests/questions.js";
import { RequestSlot, pause } from "../requests/queue.js";
import { show, display } from "../state/model.js";
import { counted, whole } from "../text/format.js";

const touchScreen = matchMedia("(hover: none)");

/** @type {RequestSlot<string[]>} */
const slot = new RequestSlot("probe", (probe, problem) => show({ probe: probe ?? (problem ? ["no answer"] : []) }));

/** @param {Grid} grid @param {Question} question @param {number[]} cell @param {AbortSignal} signal */
async function numbersOf(grid, { network, a, b, avoid }, cell, signal) {
  await pause(80);
  if (grid.covers(avoid ?? [], grid.pointOf(cell))) return ["avoided"];
  const links = await result("cell", { network, at: { cell } }, signal);
  if (!links.is_node) return [grid.islands ? "in an island" : "never visited"];
  // A cap of 0 leaves only the search for the fewest steps, which is far quicker than whole layers.
  const fewest = async (/** @type {object} */ ends) =>
    (await result("quest", { network, ...ends, avoid, max_length: 0, snap: true }, signal)).erdos_number;
  const [forward, inverse] = [await fewest({ a, b: { cell } }), await fewest({ a: { cell }, b })];
  return [
    forward === null ? "out of A’s reach" : `${counted(forward, "step")} from A`,
    inverse === null ? "no way to B" : `${counted(inverse, "step")} to B`,
    `${counted(links.outgoing.length, "link")} out, ${links.incoming.length} in`,
  ];
}

/** Put the cursor on a point, or take it away. @param {Point | null} cursor */
export function pointAt(cursor) {
  show({ cursor });
  probe();
}

export function probe() {
  const { grid, cursor } = display;
  const question = grid && questionOf(grid);
  if (!cursor || !question || display.questProblem) return slot.clear();
  const cell = grid.cellOf(cursor);
  slot.submit([question, cell], (signal) => numbersOf(grid, question, cell, signal));
}

/** The background's value, where the probe doesn't give it. @param {Point} point */
function backgroundValueAt(point) {
  const { raster } = display;
  const value = raster?.exact ? valueAt(raster, point) : -1;
  if (!raster?.background || value < 0) return [];
  if (raster.background === "naive") return [`the naive surfer’s step ${whole(value)}`];
  const field = FIELDS[raster.background];
  return field ? [field.reads(valueText(raster, value))] : [];
}

export function paintReadout() {
  const { grid, cursor } = display;
  let head = "";
  let rest = touchScreen.matches
    ? "Tap a cell for its numbers. Pinch to zoom, then drag to pan."
    : "Point at a cell for its numbers. Scroll or pinch to zoom, and drag to pan.";
  if (grid && cursor) {
    const cell = grid.cellOf(cursor);
    const where = grid
      .centred(cursor)
      .map((value, axis) => `${grid.network.axes[axis]} = ${value}`)
      .join(", ");
    head = `Cell ${cell.join(", ")}`;
    rest = ["", where, ...(slot.busy ? ["…"] : display.probe), ...backgroundValueAt(grid.pointOf(cell))].join(" · ");
  } else if (drawsBox()) {
    rest = `Drag out a region ${display.tool === "avoid" ? "that paths must stay out of" : "to arrive in, instead of B"}.`;
  }
  // Spoken only for the keyboard's cursor: a mouse would flood a screen reader.
  part("readout").ariaLive = part("plane").matches(":focus-visible") ? "polite" : "off";
  if (isNew("readout", head + rest)) part("readout").replaceChildren(element("b", {}, head), rest);
}
