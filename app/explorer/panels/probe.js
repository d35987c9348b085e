/** The line under the plane: the cell at the cursor, and its numbers. */
/** @import {Question, Spot} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { element, isNew, part } from "../dom.js";
import { degreesText } from "../geometry/earth.js";
import { isShown } from "../plane/background.js";
import { LAND, NO_NODE } from "../plane/ground.js";
import { valueAt } from "../plane/layer.js";
import { nearestNode, numbersOfCell } from "../requests/cells.js";
import { questionOf } from "../requests/questions.js";
import { RequestSlot, pause } from "../requests/queue.js";
import { BACKGROUNDS } from "../state/backgrounds.js";
import { show, display } from "../state/model.js";
import { counted } from "../text/format.js";
import { stepsText } from "../text/time.js";
import { valueText } from "../text/values.js";
import { noNodeText } from "./legend.js";

const touchScreen = matchMedia("(hover: none)");
/** @type {Record<string, string | undefined>} */
const HINTS = {
  target: "Drag out a box to arrive in, instead of B.",
  avoid: "Drag out a box that paths must stay out of.",
  "circle-a": "Drag from the centre of a circle to start in, out to its rim.",
  "circle-b": "Drag from the centre of a circle to arrive in, out to its rim.",
};

/** What the service has said of the cell under the cursor. @type {string[]} */
let said = [];
/** @type {RequestSlot<string[]>} */
const slot = new RequestSlot("probe", (found, problem) => {
  said = found ?? (problem ? ["no answer"] : []);
  show();
});

/** @param {Spot} spot */
const groundAt = (spot) => (display.ground ? valueAt(display.ground.pixels, spot) : NaN);

/** Null where the page can't tell, as in a projection. @param {Space} space @param {Spot} spot */
function cellAt(space, spot) {
  if (space.projected) return null;
  if (space.gridded) return space.lift(space.grid.cellOf(space.own(spot)));
  return groundAt(spot) >= 0 ? [groundAt(spot)] : null;
}

/** @param {Space} space @param {Question} question @param {Spot} spot @param {AbortSignal} signal */
async function numbersAt(space, question, spot, signal) {
  await pause(80);
  const nearest = space.projected ? await nearestNode(space, spot, signal) : null;
  if (space.covers(question.avoid ?? [], nearest?.center ?? space.pointAt(spot))) return ["avoided"];
  const numbers = await numbersOfCell(space, question, nearest?.cell ?? cellAt(space, spot) ?? [], signal);
  if (!numbers) return [space.islands ? "in an island" : noNodeText(space).toLowerCase()];
  if (numbers === "regular") return ["in a regular region"];
  const { forward, inverse, outgoing, incoming } = numbers;
  return [
    ...(nearest ? [`the cell at ${space.rounded(nearest.center).join(", ")}`] : []),
    forward === null ? "out of A’s reach" : `${stepsText(space.network, forward)} from A`,
    inverse === null ? "no way to B" : `${stepsText(space.network, inverse)} to B`,
    `${counted(outgoing, "link")} out, ${incoming} in`,
  ];
}

/** Put the cursor on a spot, or take it away. @param {Spot | null} cursor */
export function pointAt(cursor) {
  show({ cursor });
  probe();
}

/** A dated network has other links on each date, so nothing is asked of it. */
export function probe() {
  const { space, cursor } = display;
  const question = space && !space.dated && questionOf(space);
  if (!cursor || !question || display.questProblem) return slot.clear();
  const subject = space.projected ? groundAt(cursor) !== NO_NODE && space.grid.cellOf(cursor) : cellAt(space, cursor);
  if (subject) slot.submit([question, subject], (signal) => numbersAt(space, question, cursor, signal));
  else slot.clear();
}

/** The background's value, where the probe doesn't give it. @param {Space} space @param {Spot} spot */
function backgroundAt(space, spot) {
  const { raster } = display;
  const [reads, value] = raster?.exact ? [BACKGROUNDS[raster.background].reads, valueAt(raster, spot)] : [];
  if (!raster || !reads || value === undefined || !(isShown(raster, value) || value >= 0)) return [];
  return [reads.replace("#", valueText(space, raster, value))];
}

/** @param {Space} space @param {Spot} spot */
function whereText(space, spot) {
  const rounded = space.gridded ? space.grid.centred(space.own(spot)) : space.grid.rounded(spot, 0);
  if (!space.map) return space.axes.map((axis, n) => `${space.network.axes[axis]} = ${rounded[n]}`).join(", ");
  const decimals = Math.max(0, Math.ceil(-Math.log10(space.grid.widths[0])));
  return rounded.map((degrees, axis) => degreesText(degrees, axis, decimals)).join(", ");
}

/** @param {Space} space @param {Spot} spot */
function readoutAt(space, spot) {
  const [cell, ground] = [cellAt(space, spot), groundAt(spot)];
  const bare = ground === LAND ? ["land"] : !cell && ground === NO_NODE ? [noNodeText(space).toLowerCase()] : [];
  const facts = [whereText(space, spot), ...bare, ...(slot.busy ? ["…"] : said), ...backgroundAt(space, spot)];
  return cell ? [`Cell ${cell.join(", ")}`, ` · ${facts.join(" · ")}`] : ["", facts.join(" · ")];
}

export function paintReadout() {
  const { space, cursor, tool } = display;
  const hint = touchScreen.matches
    ? "Touch and hold a cell for its numbers. Pinch to zoom, then drag to pan."
    : "Point at a cell for its numbers. Scroll or pinch to zoom, and drag to pan.";
  const [head, rest] = space && cursor ? readoutAt(space, cursor) : ["", HINTS[tool] ?? hint];
  // Spoken only for the keyboard's cursor: a mouse would flood a screen reader.
  const byKeys = part("plane").matches(":focus-visible");
  part("readout").ariaLive = byKeys ? "polite" : "off";
  // The help stays. If it went with the focus, the controls below would move from under the click that took that.
  part("keys").hidden &&= !byKeys;
  if (isNew("readout", head + rest)) part("readout").replaceChildren(element("b", {}, head), rest);
}
