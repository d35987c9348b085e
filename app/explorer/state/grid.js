/** A two-dimensional network's cells, by the service's own rules, and the windows on them. */
/** @import {Box, Network, Point} from "../types.js" */

const EDGE = 1e-9;
const FEWEST_CELLS = 5;

/** @template T @param {(axis: number) => T} along */
export const perAxis = (along) => [along(0), along(1)];

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** @param {Box} box @param {Point} point */
export const contains = (box, point) => point.every((value, axis) => box.low[axis] <= value && value <= box.high[axis]);

/** @param {Box} box */
export const middle = (box) => perAxis((axis) => (box.low[axis] + box.high[axis]) / 2);

/** The box between two corners, whichever they are. @param {Box} box @returns {Box} */
export const boxBetween = ({ low, high }) => ({
  low: perAxis((axis) => Math.min(low[axis], high[axis])),
  high: perAxis((axis) => Math.max(low[axis], high[axis])),
});

/** A user's own map has a `source`, and may have any name. @param {Network | undefined} network */
export const isStandard = (network) => network?.recipe.map === "standard" && !network.recipe.source;

export class Grid {
  /** @param {Network} network @param {string | object} reference How a request names it. */
  constructor(network, reference) {
    this.network = network;
    this.reference = reference;
    this.standard = isStandard(network);
    /** Whether cells that are no nodes are islands. Up to K ≈ 0.97 they may lie beyond an invariant curve. */
    this.islands = this.standard && (network.recipe.parameters?.K ?? 0) > 0.992 && !network.warnings?.length;
    /** @type {Box} */
    this.whole = { low: network.bounds.map(([low]) => low), high: network.bounds.map(([, high]) => high) };
    this.spans = network.bounds.map(([low, high]) => high - low);
    this.widths = perAxis((axis) => this.spans[axis] / network.shape[axis]);
    this.periods = [this.spans[0], this.spans[1] * (network.fold ? 2 : 1)];
  }

  /** The standard map's virtual network. @param {number} K @param {number} M */
  static virtual(K, M) {
    const shape = [M, M];
    const plane = {
      shape,
      bounds: [
        [0, 1],
        [0, 1],
      ],
      axes: ["x", "p"],
      periodic: [true, true],
      fold: false,
    };
    const network = { name: null, nodes: M * M, recipe: { map: "standard" }, ...plane };
    return new Grid(network, { map: "standard", parameters: { K }, M });
  }

  /** The cells along each axis before folding, since a cell may be named in either half. */
  get divisions() {
    return perAxis((axis) => Math.round(this.periods[axis] / this.widths[axis]));
  }

  /** Whether the service takes a point: on a periodic axis, up to a turn below the plane. @param {Point} point */
  takes(point) {
    return this.divisions.every((count, axis) => {
      const scaled = this.#scaled(point, axis);
      return scaled >= -EDGE - (this.network.periodic[axis] ? count : 0) && scaled <= count + EDGE;
    });
  }

  /** The cell of the plane that is nearest to a point. @param {Point} point */
  cellOf(point) {
    return perAxis((axis) => clamp(Math.floor(this.#scaled(point, axis) + EDGE), 0, this.network.shape[axis] - 1));
  }

  /** @param {Point} point @param {number} axis */
  #scaled(point, axis) {
    return (point[axis] - this.whole.low[axis]) / this.widths[axis];
  }

  /** A cell's centre, or with 0 and 1 its corners. @param {number[]} cell */
  pointOf(cell, offset = 0.5) {
    return perAxis(
      (axis) => this.whole.low[axis] + ((cell[axis] + offset) * this.spans[axis]) / this.network.shape[axis],
    );
  }

  /** With no more digits than a cell calls for. @param {Point} point */
  rounded(point, extra = 1) {
    return perAxis((axis) =>
      Number(point[axis].toFixed(clamp(Math.ceil(-Math.log10(this.widths[axis])) + extra, 0, 100))),
    );
  }

  /** The centre of a point's cell, fit for the address. @param {Point} point */
  centred(point) {
    return this.rounded(this.pointOf(this.cellOf(point)));
  }

  /** The box of whole cells from one point's to another's. @param {Point} from @param {Point} to @returns {Box} */
  boxOf(from, to) {
    const [one, other] = [this.cellOf(from), this.cellOf(to)];
    const low = this.pointOf(
      perAxis((axis) => Math.min(one[axis], other[axis])),
      0,
    );
    const high = this.pointOf(
      perAxis((axis) => Math.max(one[axis], other[axis])),
      1,
    );
    // Rounding must not take a corner off the grid.
    const kept = (/** @type {Point} */ point) =>
      this.rounded(point).map((value, axis) => clamp(value, this.whole.low[axis], this.whole.high[axis]));
    return { low: kept(low), high: kept(high) };
  }

  /** @param {Point} point */
  #mirrored(point) {
    return perAxis((axis) => 2 * this.whole.low[axis] + this.periods[axis] - point[axis]);
  }

  /** The point itself, or its mirror image if that is the one in the plane. @param {Point} point */
  folded(point) {
    return this.network.fold && point[1] > this.whole.high[1] ? this.#mirrored(point) : point;
  }

  /** Where a point shows: the centre of its cell, wrapped and folded into the plane. @param {Point} point */
  shownAt(point) {
    const centre = this.pointOf(
      perAxis((axis) => {
        const index = Math.floor(this.#scaled(point, axis) + EDGE);
        const count = this.divisions[axis];
        return this.network.periodic[axis] ? (index + count) % count : Math.min(index, count - 1);
      }),
    );
    return this.folded(centre);
  }

  /** Where a box shows: its copies across periodic edges, and their mirror images. @param {Box} box @returns {Box[]} */
  imagesOf({ low, high }) {
    const [across, up] = perAxis((axis) => {
      const period = this.network.periodic[axis] ? this.periods[axis] : 0;
      const end = high[axis] + (low[axis] > high[axis] ? period : 0);
      return (period ? [0, -period, period] : [0]).map((turn) => [low[axis] + turn, end + turn]);
    });
    const images = across.flatMap(([x0, x1]) => up.map(([p0, p1]) => ({ low: [x0, p0], high: [x1, p1] })));
    const mirrors = images.map((each) => ({ low: this.#mirrored(each.high), high: this.#mirrored(each.low) }));
    return [...images, ...(this.network.fold ? mirrors : [])].filter((each) =>
      [0, 1].every((axis) => each.low[axis] < this.whole.high[axis] && each.high[axis] > this.whole.low[axis]),
    );
  }

  /** @param {Box[]} boxes @param {Point} point */
  covers(boxes, point) {
    return boxes.some((box) => this.imagesOf(box).some((image) => contains(image, this.shownAt(point))));
  }

  /** The share of the plane's width that the closest view shows. */
  get closest() {
    return Math.min(1, FEWEST_CELLS / Math.min(...this.network.shape));
  }

  /** The share of the plane's width that a window shows. @param {Box | null} window */
  shareOf(window) {
    return window ? clamp((window.high[0] - window.low[0]) / this.spans[0], this.closest, 1) : 1;
  }

  /** A window of the plane's proportions, inside it. @param {Point} centre @param {number} share @returns {Box} */
  windowAt(centre, share) {
    const low = perAxis((axis) => {
      const side = this.spans[axis] * share;
      return clamp(centre[axis] - side / 2, this.whole.low[axis], this.whole.high[axis] - side);
    });
    return { low, high: perAxis((axis) => low[axis] + this.spans[axis] * share) };
  }

  /** The cells that show in a window: their box and their number along each axis. @param {Box} window */
  cellsIn(window) {
    const first = this.cellOf(window.low);
    const last = this.cellOf(perAxis((axis) => window.high[axis] - this.widths[axis] * 1e-6));
    const box = { low: this.pointOf(first, 0), high: this.pointOf(last, 1) };
    return { box, counts: perAxis((axis) => last[axis] - first[axis] + 1) };
  }
}
