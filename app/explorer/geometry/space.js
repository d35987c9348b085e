/**
 * A network's phase space, as the page shows it: on two of its axes, or on its only one.
 * Points have all the network's coordinates, and spots the two of the plane.
 */
/** @import {Box, Circle, Network, Point, Shape, Spot} from "../types.js" */
import { boxBetween, clamp, contains, isBox, middle, perAxis, spansOf } from "./boxes.js";
import { destination, kmBetween, longitudeNear, mapAround } from "./earth.js";
import { EDGE, Grid } from "./grid.js";

const FEWEST_CELLS = 5;
/** Off a grid, the pointer and the keys move on one of so many steps. */
const STEPS_OFF_A_GRID = 500;
/** In one dimension the plane is 1 high, and the axis lies at this height. */
export const BASELINE = 0.24;

/** A user's own map has a `source`, and may have any name. @param {Network | undefined} network */
export const isStandard = (network) => network?.recipe.map === "standard" && !network.recipe.source;

/** @param {Network} network @param {number[] | null} wanted */
function shownAxes({ axes, partition }, wanted) {
  if (axes.length === 1) return [0];
  return axes.length > 2 && wanted?.every((axis) => axis < axes.length) ? wanted : (partition.lonlat ?? [0, 1]);
}

export class Space {
  /**
   * @param {Network} network @param {string | object} reference How a request names it. @param {number[] | null} axes
   */
  constructor(network, reference, axes) {
    this.network = network;
    this.reference = reference;
    this.axes = shownAxes(network, axes);
    this.key = JSON.stringify([reference, network.fingerprint, this.axes]);
    this.standard = isStandard(network);
    /** Whether cells that are no nodes are islands. Up to K ≈ 0.97 they may lie beyond an invariant curve. */
    this.islands = this.standard && (network.recipe.parameters?.K ?? 0) > 0.992 && !network.warnings?.length;
    this.dated = Boolean(network.dates?.length);
    this.currents = network.method === "currents";
    this.gridded = ["grid", "states"].includes(network.partition.kind);
    this.line = network.axes.length === 1;
    this.projected = network.axes.length > 2;
    this.map = `${network.partition.lonlat}` === `${this.axes}`;

    const bounds = perAxis((axis) => network.bounds[this.axes[axis]] ?? [0, 1]);
    const cells = { low: bounds.map(([low]) => low), high: bounds.map(([, high]) => high) };
    const counts = perAxis((axis) => (this.gridded ? (network.shape[this.axes[axis]] ?? 1) : STEPS_OFF_A_GRID));
    this.grid = new Grid(cells, counts);
    /** 0 for an axis that doesn't wrap. */
    this.periods = perAxis((axis) => {
      if (this.map && axis === 0) return 360;
      return network.periodic[this.axes[axis]] ? this.grid.spans[axis] * (network.fold && axis ? 2 : 1) : 0;
    });
    /** Whether it is a map of all longitudes, which can be panned across the date line. */
    this.global = this.map && this.grid.spans[0] > 359.99;
    /** The widest view. */
    this.whole = this.map ? mapAround(cells, innerWidth < 520 ? 1.25 : 2) : cells;
    this.spans = spansOf(this.whole);
  }

  /** The standard map's virtual network. @param {number} K @param {number} M */
  static virtual(K, M) {
    const unit = [0, 1];
    const cells = { shape: [M, M], bounds: [unit, unit], periodic: [true, true], partition: { kind: "grid" } };
    const network = { name: null, nodes: M * M, axes: ["x", "p"], fold: false, recipe: { map: "standard" }, ...cells };
    return new Space(network, { map: "standard", parameters: { K }, M }, null);
  }

  /** The names of the plane's axes. */
  get names() {
    return this.standard ? ["position x", "momentum p"] : this.axes.map((axis) => this.network.axes[axis]);
  }

  /** The cells along each of the network's axes before folding, since a cell may be named in either half. */
  get divisions() {
    return this.network.shape.map((count, axis) => (this.network.fold && axis ? 2 * count : count));
  }

  /** On a grid, a cell's centre. @param {number[]} cell @returns {Point} */
  centreOf(cell) {
    const { bounds, shape } = this.network;
    return this.rounded(bounds.map(([low, high], axis) => low + ((cell[axis] + 0.5) * (high - low)) / shape[axis]));
  }

  /** With no more digits than a cell calls for. @param {Point} point */
  rounded(point) {
    return point.map((value, axis) => {
      const [low, high] = this.network.bounds[axis];
      const width = (high - low) / (this.gridded ? this.network.shape[axis] : STEPS_OFF_A_GRID);
      return Number(value.toFixed(clamp(Math.ceil(-Math.log10(width)) + 1, 0, 100)));
    });
  }

  /** @param {Point} point @returns {Spot} */
  project(point) {
    return [point[this.axes[0]], this.line ? BASELINE : point[this.axes[1]]];
  }

  /** @param {Spot} spot @param {Point} hidden It gives the axes that aren't shown. @returns {Point} */
  lift(spot, hidden = []) {
    return this.network.axes.map((_, axis) => spot[this.axes.indexOf(axis)] ?? hidden[axis]);
  }

  /** On a map, with its longitude as the network has them. @param {Spot} spot @returns {Spot} */
  own(spot) {
    return this.map ? [longitudeNear(spot[0], middle(this.grid.box)[0]), spot[1]] : spot;
  }

  /** The point to ask about for a spot, unless the space is projected. @param {Spot} spot */
  pointAt(spot) {
    const { low, high } = this.grid.box;
    if (this.gridded) return this.lift(this.grid.centred(this.own(spot)));
    const rounded = this.grid.rounded(this.own(spot));
    return this.lift(rounded.map((value, axis) => clamp(value, low[axis], high[axis])));
  }

  /**
   * The region of whole cells between two spots. It spans all of the axes that aren't shown.
   * @param {Spot} from @param {Spot} to
   */
  boxBetween(from, to) {
    const corners = boxBetween({ low: from, high: to });
    const [first, last] = [this.own(corners.low), this.own(corners.high)];
    const { low, high } = this.grid.boxOf(first, last);
    if (first[0] > last[0]) {
      // Across the date line, so from high to low.
      [low[0], high[0]] = [this.grid.boxOf(first, first).low[0], this.grid.boxOf(last, last).high[0]];
    }
    const [least, most] = [0, 1].map((side) => this.network.bounds.map((ends) => ends[side]));
    return { low: this.lift(low, least), high: this.lift(high, most) };
  }

  /** @param {Spot} centre @param {Spot} rim @returns {Circle} */
  circleThrough(centre, rim) {
    const length = this.map ? kmBetween(centre, rim) : Math.hypot(rim[0] - centre[0], rim[1] - centre[1]);
    const radius = Number((length || (this.map ? 1 : this.grid.widths[0])).toPrecision(2));
    return { center: this.pointAt(centre), radius: this.map ? `${radius}km` : radius };
  }

  /** Whether the service takes a point: on a periodic axis, up to a turn below the plane. @param {Point} point */
  takes(point) {
    const spot = this.own(this.project(point));
    return [0, 1].every((axis) => {
      const [offset, period] = [spot[axis] - this.grid.box.low[axis], this.periods[axis]];
      const slack = EDGE * this.grid.widths[axis];
      return offset >= -period - slack && offset <= (period || this.grid.spans[axis]) + slack;
    });
  }

  /** The image of a point, or a spot, under the fold. @param {Point} point */
  mirrored(point) {
    return perAxis((axis) => 2 * this.whole.low[axis] + this.periods[axis] - point[axis]);
  }

  /** Where a point of an orbit shows: on a folded network, maybe at its mirror image. @param {Point} point */
  folded(point) {
    return this.network.fold && point[1] > this.whole.high[1] ? this.mirrored(point) : this.project(point);
  }

  /**
   * Where a place shows: on a grid at the centre of its cell, wrapped and folded into the plane.
   * @param {Point} point
   */
  shownAt(point) {
    const spot = this.own(this.project(point));
    if (!this.gridded) return spot;
    const cell = perAxis((axis) => {
      const [index, count] = [this.grid.indexOf(spot, axis), this.divisions[this.axes[axis]] ?? 1];
      return this.network.periodic[this.axes[axis]] ? (index + count) % count : Math.min(index, count - 1);
    });
    return this.folded(this.lift(this.grid.spotOf(cell), point));
  }

  /** A region's outline, with its copies across periodic edges and their mirror images. @param {Shape} shape */
  outlinesOf(shape) {
    const outline = isBox(shape) ? this.#cornersOf(shape) : this.#rimOf(shape);
    const [across, up] = this.periods.map((period) => (period ? [0, -period, period] : [0]));
    const copies = across.flatMap((right) => up.map((above) => outline.map(([x, y]) => [x + right, y + above])));
    const mirrors = this.network.fold ? copies.map((copy) => copy.map((spot) => this.mirrored(spot))) : [];
    const shows = (/** @type {Spot[]} */ spots) =>
      [0, 1].every(
        (axis) =>
          spots.some((spot) => spot[axis] < this.whole.high[axis]) &&
          spots.some((spot) => spot[axis] > this.whole.low[axis]),
      );
    return this.global ? copies : [...copies, ...mirrors].filter(shows);
  }

  /** From the top left. @param {Box} box @returns {Spot[]} */
  #cornersOf(box) {
    const [low, end] = [this.project(box.low), this.project(box.high)];
    const high = perAxis((axis) => end[axis] + (low[axis] > end[axis] ? this.periods[axis] : 0));
    if (this.line) [low[1], high[1]] = [BASELINE - 0.08, BASELINE + 0.08];
    return [[low[0], high[1]], high, [high[0], low[1]], low];
  }

  /** From the top left. @param {Circle} circle @returns {Spot[]} */
  #rimOf({ center, radius }) {
    const centre = this.project(center);
    const size = parseFloat(`${radius}`);
    if (typeof radius === "string" && !this.map) return []; // kilometres mean nothing along these axes
    if (this.line) return this.#cornersOf({ low: [centre[0] - size], high: [centre[0] + size] });
    return Array.from({ length: 64 }, (_, n) => {
      const bearing = ((n - 8) / 32) * Math.PI;
      if (this.map) return destination(centre, size, bearing);
      return [centre[0] + size * Math.sin(bearing), centre[1] + size * Math.cos(bearing)];
    });
  }

  /** Whether a point shows in one of the boxes. @param {Shape[]} shapes @param {Point} point */
  covers(shapes, point) {
    const outlines = shapes.filter(isBox).flatMap((box) => this.outlinesOf(box));
    return outlines.some(([, high, , low]) => contains({ low, high }, this.shownAt(point)));
  }

  /** The share of the plane's width that the closest view shows. */
  get closest() {
    return Math.min(1, FEWEST_CELLS / Math.min(...this.grid.counts.slice(0, this.axes.length)));
  }

  /** The share of the plane's width that a window shows. @param {Box | null} window */
  shareOf(window) {
    return window ? clamp(spansOf(window)[0] / this.spans[0], this.closest, 1) : 1;
  }

  /** A window of the plane's proportions, inside it. @param {Spot} centre @param {number} share @returns {Box} */
  windowAt(centre, share) {
    const sides = perAxis((axis) => this.spans[axis] * (this.line && axis ? 1 : share));
    const low = perAxis((axis) => {
      const wanted = this.own(centre)[axis] - sides[axis] / 2;
      return this.global && axis === 0
        ? wanted
        : clamp(wanted, this.whole.low[axis], this.whole.high[axis] - sides[axis]);
    });
    return { low, high: perAxis((axis) => low[axis] + sides[axis]) };
  }
}
