/** Equal cells over a box of the plane, by the service's own rules. */
/** @import {Box, Spot} from "../types.js" */
import { clamp, perAxis, spansOf } from "./boxes.js";

export const EDGE = 1e-9;

export class Grid {
  /** @param {Box} box @param {number[]} counts */
  constructor(box, counts) {
    this.box = box;
    this.counts = counts;
    this.spans = spansOf(box);
    this.widths = perAxis((axis) => this.spans[axis] / counts[axis]);
  }

  /** A spot's cell along an axis, which may lie beyond the grid. @param {Spot} spot @param {number} axis */
  indexOf(spot, axis) {
    return Math.floor((spot[axis] - this.box.low[axis]) / this.widths[axis] + EDGE);
  }

  /** The cell that is nearest to a spot. @param {Spot} spot */
  cellOf(spot) {
    return perAxis((axis) => clamp(this.indexOf(spot, axis), 0, this.counts[axis] - 1));
  }

  /** A cell's centre, or with 0 and 1 its corners. @param {number[]} cell @returns {Spot} */
  spotOf(cell, offset = 0.5) {
    return perAxis((axis) => this.box.low[axis] + ((cell[axis] + offset) * this.spans[axis]) / this.counts[axis]);
  }

  /** With no more digits than a cell calls for. @param {Spot} spot */
  rounded(spot, extra = 1) {
    const decimals = perAxis((axis) => clamp(Math.ceil(-Math.log10(this.widths[axis])) + extra, 0, 100));
    return perAxis((axis) => Number(spot[axis].toFixed(decimals[axis])));
  }

  /** The centre of a spot's cell, fit for the address. @param {Spot} spot */
  centred(spot) {
    return this.rounded(this.spotOf(this.cellOf(spot)));
  }

  /** The box of whole cells from one spot's to another's. @param {Spot} from @param {Spot} to @returns {Box} */
  boxOf(from, to) {
    const [one, other] = [this.cellOf(from), this.cellOf(to)];
    const first = perAxis((axis) => Math.min(one[axis], other[axis]));
    const last = perAxis((axis) => Math.max(one[axis], other[axis]));
    // Rounding must not take a corner off the grid.
    const kept = (/** @type {Spot} */ spot) =>
      this.rounded(spot).map((value, axis) => clamp(value, this.box.low[axis], this.box.high[axis]));
    return { low: kept(this.spotOf(first, 0)), high: kept(this.spotOf(last, 1)) };
  }

  /** The cells that show in a window: their box and their number along each axis. @param {Box} window */
  cellsIn(window) {
    const first = this.cellOf(window.low);
    const last = this.cellOf(perAxis((axis) => window.high[axis] - this.widths[axis] * 1e-6));
    const box = { low: this.spotOf(first, 0), high: this.spotOf(last, 1) };
    return { box, counts: perAxis((axis) => last[axis] - first[axis] + 1) };
  }
}
