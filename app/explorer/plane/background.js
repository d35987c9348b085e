/** The background: a raster's values as colours. */
/** @import {Point, Raster} from "../types.js" */
/** @import {View} from "./view.js" */
import { colour, darkMode, element, font, isNew, penOf } from "../dom.js";
import { perAxis, clamp, contains } from "../state/grid.js";
import { state } from "../state/model.js";

export const NO_NODE = -2;
const SHADES = 256;
const image = element("canvas", {});

/** The few cells beside an island lie very deep, and would take most of the colours. @param {Raster["values"]} values */
export function rangeOf(values) {
  const reached = values.filter((value) => value >= 0).sort();
  const at = (/** @type {number} */ share) => reached[Math.ceil(share * (reached.length - 1))] ?? 0;
  return { least: at(0), top: at(0.98) < 0.9 * at(1) ? at(0.98) : at(1), most: at(1) };
}

/** @param {Raster} raster @param {Point} point */
export function valueAt(raster, point) {
  const { box, shape, values } = raster;
  if (!contains(box, point)) return -1;
  const [i, j] = perAxis((axis) =>
    Math.floor(((point[axis] - box.low[axis]) / (box.high[axis] - box.low[axis])) * shape[axis]),
  );
  return values[i * shape[1] + j] ?? -1;
}

/** @param {string} name */
const channels = (name) => [1, 3, 5].map((at) => parseInt(colour(name).slice(at, at + 2), 16));

/** Four bytes as one pixel. @param {number[]} rgb */
const packPixel = (rgb) => new Uint32Array(Uint8ClampedArray.from([...rgb, 255]).buffer)[0];

function ramp() {
  const stops = [0, 1, 2, 3, 4].map((n) => channels(`ramp-${n}`));
  return Uint32Array.from({ length: SHADES }, (_, shade) => {
    const at = (shade / SHADES) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(at));
    return packPixel(from.map((value, channel) => value + (to[channel] - value) * (at % 1)));
  });
}

/** From 0 to 1. @param {Raster} raster @param {number} value */
function shadeOf({ least, top, logarithmic }, value) {
  const share = logarithmic ? Math.log(value / least) / Math.log(top / least) : (value - least) / (top - least || 1);
  return clamp(share, 0, 1);
}

/** Whether its values are counts of steps, which can be uncovered one by one. @param {Raster} raster */
export const hasLevels = (raster) => raster.values instanceof Int32Array;

/** The greatest value to show. @param {Raster} raster */
function lastLevelOf(raster) {
  if (!raster.background) return -1;
  return hasLevels(raster) ? (state.level ?? Infinity) : Infinity;
}

/** @param {Raster} raster */
function recolour(raster) {
  const [width, height] = raster.shape;
  const data = new ImageData(width, height);
  const points = new Uint32Array(data.data.buffer);
  const [shades, island, spread] = [ramp(), packPixel(channels("island")), lastLevelOf(raster)];
  for (let i = 0; i < width; i++) {
    for (let j = 0; j < height; j++) {
      const value = raster.values[i * height + j];
      const at = (height - 1 - j) * width + i;
      if (value === NO_NODE) points[at] = island;
      else if ((raster.blank ? value > 0 : value >= 0) && value <= spread)
        points[at] = shades[Math.floor(shadeOf(raster, value) * (SHADES - 1))];
    }
  }
  penOf(Object.assign(image, { width, height })).putImageData(data, 0, 0);
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster} raster */
export function drawBackground(pen, view, raster) {
  if ([isNew("raster", raster), isNew("spread", state.level), isNew("dark", darkMode.matches)].includes(true))
    recolour(raster);
  const rectangle = view.rectangleOf(raster.box);
  pen.imageSmoothingEnabled = rectangle[2] * devicePixelRatio < image.width;
  pen.drawImage(image, ...rectangle);
}

/**
 * Close up, each cell gets its outline and then its number.
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster | null} raster
 */
export function drawCells(pen, view, raster) {
  const { box, counts } = view.grid.cellsIn(view.window);
  const [left, top, width, height] = view.rectangleOf(box);
  const [across, down] = [width / counts[0], height / counts[1]];
  if (Math.min(across, down) < 12) return;
  pen.fillStyle = `${colour("soft")}30`;
  for (let i = 0; i <= counts[0]; i++) pen.fillRect(Math.round(left + i * across), top, 1, height);
  for (let j = 0; j <= counts[1]; j++) pen.fillRect(left, Math.round(top + j * down), width, 1);
  if (!raster?.exact || !hasLevels(raster) || down < 24 || across < 16 + 8 * String(raster.most).length) return;
  pen.font = font(12);
  for (let i = 0; i < counts[0]; i++) {
    for (let j = 0; j < counts[1]; j++) {
      const [x, y] = [left + (i + 0.5) * across, top + (j + 0.5) * down];
      const value = valueAt(raster, view.pointAt([x, y]));
      if (value < 0 || value > lastLevelOf(raster)) continue;
      pen.fillStyle = colour(shadeOf(raster, value) < 0.45 ? "card" : "ink");
      pen.fillText(String(value), x, y);
    }
  }
}
