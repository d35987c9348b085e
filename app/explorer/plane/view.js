/** Where the plane lies on the canvas, and panning and zooming it. */
/** @import {Box, Spot} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { canvas } from "../dom.js";
import { clamp, contains, middle, perAxis, spansOf } from "../geometry/boxes.js";
import { degreesText, longitudeNear, squeezeIn } from "../geometry/earth.js";
import { change, state } from "../state/model.js";

const MARGIN = { top: 16, right: 16, bottom: 36 };
/** For the title and the tools above the plane, and its legend and switches below. */
const ROOM_FOR_CONTROLS = 450;
const ROUND_DEGREES = [10, 15, 30, 60, 90];

/** Round numbers in a range, about `count` of them. @param {number} low @param {number} high @param {number} count */
export function roundNumbers(low, high, count, inDegrees = false) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const gaps = inDegrees && rough > 10 ? ROUND_DEGREES : [1, 2, 5, 10].map((factor) => factor * decade);
  const gap = gaps.find((each) => each >= rough * 0.999) ?? 90;
  const first = Math.ceil(low / gap - 1e-6);
  const values = Array.from({ length: Math.floor(high / gap + 1e-6) - first + 1 }, (_, n) => (first + n) * gap);
  return { values, decimals: clamp(-Math.floor(Math.log10(gap) + 1e-9), 0, 100) };
}

/** Width over height. @param {Space} space @param {boolean} phone */
function aspectOf({ map, line, gridded, grid, spans, whole }, phone) {
  if (map) return (spans[0] * squeezeIn(whole)) / spans[1];
  // On a phone, square cells would leave the plane too low to touch.
  const widest = phone ? 1.25 : 2;
  return line ? widest : clamp(gridded ? grid.counts[0] / grid.counts[1] : 1.25, 1, widest);
}

export class View {
  /** @param {Space} space */
  constructor(space) {
    this.space = space;
    this.share = space.shareOf(state.window);
    /** @type {Box} */
    this.window = state.window ? space.windowAt(middle(state.window), this.share) : space.whole;
    this.spans = spansOf(this.window);
    const phone = canvas.clientWidth < 480;
    // Room for all but the longest labels, so that the plane stays put while zooming.
    const left = Math.max(phone ? 46 : 62, ...this.ticks(1, 5).map(({ label }) => 10 + 6.5 * label.length));
    const room = Math.max(50, canvas.clientWidth - left - MARGIN.right);
    const aspect = aspectOf(space, phone);
    const tallest = Math.max(340, innerHeight - ROOM_FOR_CONTROLS);
    this.height = Math.round(Math.min((canvas.clientWidth - (phone ? 62 : 78)) / aspect, tallest));
    this.width = Math.round(Math.min(room, this.height * aspect));
    this.left = Math.round(left + (room - this.width) / 2);
    this.top = MARGIN.top;
    this.canvasHeight = this.height + MARGIN.top + MARGIN.bottom;
    /** What is drawn on a map is drawn again a turn away. These are the shifts, in pixels. */
    this.turns = space.map ? [0, -1, 1].map((turn) => (360 * turn * this.width) / this.spans[0]) : [0];
  }

  /** @param {number} axis @param {number} count */
  ticks(axis, count) {
    const { map, line, network } = this.space;
    if (line && axis) return [];
    const most = network.partition.kind === "states" ? Math.min(count, this.spans[axis]) : count;
    const { values, decimals } = roundNumbers(this.window.low[axis], this.window.high[axis], most, map);
    return values.map((value) => ({
      value,
      label: map ? degreesText(value, axis, decimals) : value.toFixed(decimals).replace("-", "−"),
    }));
  }

  /** On a map, the spot's image that is nearest to the window. @param {Spot} spot @returns {Spot} */
  near(spot) {
    return this.space.map ? [longitudeNear(spot[0], middle(this.window)[0]), spot[1]] : spot;
  }

  /** @param {Spot} spot */
  shows(spot) {
    return contains(this.window, this.near(spot));
  }

  /** With its longitude taken as it is. @param {Spot} spot */
  plot(spot) {
    const [across, up] = perAxis((axis) => (spot[axis] - this.window.low[axis]) / this.spans[axis]);
    return [this.left + across * this.width, this.top + (1 - up) * this.height];
  }

  /** @param {Spot} spot */
  pixelOf(spot) {
    return this.plot(this.near(spot));
  }

  /** The pixels of a line, which on a map goes the short way from each spot to the next. @param {Spot[]} spots */
  lineOf(spots) {
    let last = middle(this.window)[0];
    return spots.map(([x, y]) => this.plot([this.space.map ? (last = longitudeNear(x, last)) : x, y]));
  }

  /** @param {number[]} pixel @returns {Spot} */
  spotAt([x, y]) {
    const shares = [(x - this.left) / this.width, 1 - (y - this.top) / this.height];
    return perAxis((axis) => this.window.low[axis] + shares[axis] * this.spans[axis]);
  }

  /** @param {Box} box @returns {[number, number, number, number]} Left, top, width and height. */
  rectangleOf(box) {
    const [[left, bottom], [right, top]] = [this.plot(box.low), this.plot(box.high)];
    return [left, top, right - left, bottom - top];
  }

  /**
   * Magnify by `factor`, and bring the spot `held` to where `target` is now.
   * @param {number} factor @param {Spot} held
   */
  move(factor, held, target = held) {
    const { space } = this;
    const share = clamp(this.share / factor, space.closest, 1);
    const centre = perAxis((axis) => held[axis] + ((middle(this.window)[axis] - target[axis]) * share) / this.share);
    const { low, high } = space.windowAt(centre, share);
    const isWhole = share > 0.999 && !(space.global && factor === 1);
    change({ window: isWhole ? null : { low: space.grid.rounded(low, 3), high: space.grid.rounded(high, 3) } });
  }
}
