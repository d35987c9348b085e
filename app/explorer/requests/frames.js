/** Which pixels to ask the service for. It does all the geometry of cells, and says what its pixels cover. */
/** @import {Box} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
/** @import {View} from "../plane/view.js" */
import { clamp, perAxis } from "../geometry/boxes.js";
import { placeText } from "../text/places.js";

export const MOST_CELLS = 2e6;
// The service locates each of these in its cell.
const MOST_PIXELS_OFF_A_GRID = 250_000;
const SIDE_OF_A_PROJECTION = 500;

/** @typedef {{query: {window?: string, size?: string, axes?: string}, exact: boolean}} Frame */

/** @param {Space} space */
const axesOf = (space) => (space.line ? undefined : space.axes.join());

/** @param {Space} space @param {Box} box */
const windowOf = (space, { low, high }) => placeText({ low: space.lift(low), high: space.lift(high) });

/** @param {Space} space @param {number[]} sides */
const sizeOf = (space, sides) => sides.slice(0, space.axes.length).join();

/** The window without what lies beyond the cells. Across the date line it runs from high to low. @param {View} view */
function cellsInView({ space, window, share }) {
  const { low, high } = space.grid.box;
  const kept = (/** @type {number[]} */ spot) => perAxis((axis) => clamp(spot[axis], low[axis], high[axis]));
  if (!space.global) return { low: kept(window.low), high: kept(window.high) };
  const [first, last] = [kept(space.own(window.low)), kept(space.own(window.high))];
  return share > 0.9 ? { low: [low[0], first[1]], high: [high[0], last[1]] } : { low: first, high: last };
}

/**
 * What a view shows, with never more values than it has pixels. Null if it shows no cell.
 * @param {View} view @returns {Frame | null}
 */
export function frameInView(view) {
  const { space } = view;
  if (space.projected) return wholeFrame(view);
  const shown = cellsInView(view);
  const crossesDateLine = shown.low[0] > shown.high[0];
  if (shown.low.some((value, axis) => value === shown.high[axis])) return null;
  if (!space.gridded) {
    const sides = [shown.high[0] - shown.low[0] + (crossesDateLine ? 360 : 0), shown.high[1] - shown.low[1]];
    const fineness = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS_OFF_A_GRID / (view.width * view.height)));
    const size = perAxis((axis) =>
      Math.ceil((fineness * [view.width, view.height][axis] * sides[axis]) / view.spans[axis]),
    );
    return { query: { window: windowOf(space, shown), size: sizeOf(space, size), axes: axesOf(space) }, exact: true };
  }
  if (crossesDateLine) [shown.low[0], shown.high[0]] = [space.grid.box.low[0], space.grid.box.high[0]];
  const { box, counts } = space.grid.cellsIn(shown);
  // Where cells must share a pixel it is made two wide, so that a lone cell can still be seen.
  const fits = counts[0] <= Math.max(view.width, 512) && counts[1] <= Math.max(view.height, 512);
  const stride = fits ? 1 : Math.ceil(2 * Math.max(counts[0] / view.width, counts[1] / view.height));
  const size = counts.map((count) => Math.ceil(count / stride));
  return { query: { window: windowOf(space, box), size: sizeOf(space, size), axes: axesOf(space) }, exact: fits };
}

/**
 * The whole plane where that serves every zoom, so that none needs a new solve.
 * @param {View} view @returns {Frame | null}
 */
export function wholeFrame(view) {
  const { space } = view;
  const exact = space.gridded && space.grid.counts[0] * space.grid.counts[1] <= MOST_CELLS;
  if (exact) return { query: { axes: axesOf(space) }, exact };
  if (!space.projected) return frameInView(view);
  return { query: { axes: axesOf(space), size: `${SIDE_OF_A_PROJECTION},${SIDE_OF_A_PROJECTION}` }, exact: true };
}
