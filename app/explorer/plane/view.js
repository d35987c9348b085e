/** Where the plane lies on the canvas, and panning and zooming it. */
/** @import {Box, Point} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
import { canvas } from "../dom.js";
import { perAxis, clamp, middle } from "../state/grid.js";
import { change, state } from "../state/model.js";

const MARGIN = { top: 16, right: 16, bottom: 36 };
const ROOM_FOR_CONTROLS = 390;

export class View {
  /** @param {Grid} grid */
  constructor(grid) {
    this.grid = grid;
    this.share = grid.shareOf(state.window);
    /** @type {Box} */
    this.window = state.window ? grid.windowAt(middle(state.window), this.share) : grid.whole;
    const phone = canvas.clientWidth < 480;
    // Room for all but the longest labels, so that the plane stays put while zooming.
    const left = Math.max(phone ? 46 : 62, ...this.ticks(1, 5).map(({ label }) => 10 + 6.5 * label.length));
    const room = Math.max(50, canvas.clientWidth - left - MARGIN.right);
    // On a phone, square cells would leave the plane too low to touch.
    const aspect = clamp(grid.network.shape[0] / grid.network.shape[1], 1, phone ? 1.25 : 2);
    const tallest = Math.max(380, innerHeight - ROOM_FOR_CONTROLS);
    this.height = Math.round(Math.min((canvas.clientWidth - (phone ? 62 : 78)) / aspect, tallest));
    this.width = Math.round(Math.min(room, this.height * aspect));
    this.left = Math.round(left + (room - this.width) / 2);
    this.top = MARGIN.top;
    this.canvasHeight = this.height + MARGIN.top + MARGIN.bottom;
  }

  /** @param {number} axis */
  span(axis) {
    return this.window.high[axis] - this.window.low[axis];
  }

  /** Round numbers along an axis, about `count` of them. @param {number} axis @param {number} count */
  ticks(axis, count) {
    const rough = this.span(axis) / count;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const gap = decade * ([1, 2, 5].find((factor) => factor * decade >= rough * 0.999) ?? 10);
    const first = Math.ceil(this.window.low[axis] / gap - 1e-6);
    const length = Math.floor(this.window.high[axis] / gap + 1e-6) - first + 1;
    const decimals = clamp(-Math.floor(Math.log10(gap) + 1e-9), 0, 100);
    return Array.from({ length }, (_, n) => (first + n) * gap).map((value) => ({
      value,
      label: value.toFixed(decimals).replace("-", "−"),
    }));
  }

  /** @param {Point} point */
  pixelOf(point) {
    const [across, up] = perAxis((axis) => (point[axis] - this.window.low[axis]) / this.span(axis));
    return [this.left + across * this.width, this.top + (1 - up) * this.height];
  }

  /** @param {number[]} pixel */
  pointAt([x, y]) {
    const shares = [(x - this.left) / this.width, 1 - (y - this.top) / this.height];
    return perAxis((axis) => this.window.low[axis] + shares[axis] * this.span(axis));
  }

  /** @param {Box} box @returns {[number, number, number, number]} Left, top, width and height. */
  rectangleOf(box) {
    const [[left, bottom], [right, top]] = [this.pixelOf(box.low), this.pixelOf(box.high)];
    return [left, top, right - left, bottom - top];
  }

  /**
   * Magnify by `factor`, and bring the point `held` to where `target` is now.
   * @param {number} factor @param {Point} held
   */
  move(factor, held, target = held) {
    const share = clamp(this.share / factor, this.grid.closest, 1);
    const centre = perAxis((axis) => held[axis] + ((middle(this.window)[axis] - target[axis]) * share) / this.share);
    const { low, high } = this.grid.windowAt(centre, share);
    change({ window: share > 0.999 ? null : { low: this.grid.rounded(low, 3), high: this.grid.rounded(high, 3) } });
  }
}
