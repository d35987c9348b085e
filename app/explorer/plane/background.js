/** The background: a raster's values as colours, and in one dimension also as a curve. */
/** @import {Raster} from "../types.js" */
/** @import {View} from "./view.js" */
import { colour, font } from "../dom.js";
import { spansOf } from "../geometry/boxes.js";
import { state } from "../state/model.js";
import { valueText } from "../text/values.js";
import { painterOf, shadeOf } from "./colours.js";
import { Layer, valueAt } from "./layer.js";

const CURVE = { bottom: 0.5, top: 0.93 }; // in heights of the plane
const ARROWS_APART = 22; // pixels
const layer = new Layer();

/** Whether its values are counts of steps, which can be uncovered one by one. @param {Raster} raster */
export const hasLevels = (raster) => raster.values instanceof Int32Array;

/** @param {Raster} raster @param {number} value */
export const isShown = (raster, value) =>
  value >= raster.scale.floor && !(hasLevels(raster) && value > (state.level ?? Infinity));

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster} raster */
export function drawBackground(pen, view, raster) {
  const colouring = () => {
    const colourOf = painterOf(raster.scale);
    return (/** @type {number} */ value) => (isShown(raster, value) ? colourOf(value) : 0);
  };
  layer.draw(pen, view, raster, colouring, state.level);
  if (view.space.line) drawCurve(pen, view, raster);
  if (raster.scale.kind === "compass") drawHeadings(pen, view, raster);
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster} raster */
function drawHeadings(pen, view, raster) {
  pen.beginPath();
  for (let x = view.left + ARROWS_APART / 2; x < view.left + view.width; x += ARROWS_APART) {
    for (let y = view.top + ARROWS_APART / 2; y < view.top + view.height; y += ARROWS_APART) {
      const heading = (valueAt(raster, view.spotAt([x, y])) * Math.PI) / 180;
      if (Number.isNaN(heading)) continue;
      const [tipX, tipY] = [x + 7 * Math.sin(heading), y - 7 * Math.cos(heading)];
      for (const [turn, length] of [
        [0, 14],
        [-0.5, 5],
        [0.5, 5],
      ]) {
        pen.moveTo(tipX, tipY);
        pen.lineTo(tipX - length * Math.sin(heading + turn), tipY + length * Math.cos(heading + turn));
      }
    }
  }
  Object.assign(pen, { strokeStyle: "#ffffff", lineWidth: 1.2 }).stroke();
}

/**
 * It has a step for each cell, and its own scale up to the greatest value.
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster} raster
 */
function drawCurve(pen, view, raster) {
  const { kind, least, most } = raster.scale;
  const scale = { ...raster.scale, least: kind === "log" ? least : Math.min(least, 0), top: most };
  const heightOf = (/** @type {number} */ value) =>
    view.plot([0, CURVE.bottom + shadeOf(scale, value) * (CURVE.top - CURVE.bottom)])[1];
  pen.save();
  Object.assign(pen, { font: font(11.5), textAlign: "left" });
  for (const value of [scale.least, most]) {
    Object.assign(pen, { fillStyle: colour("line") }).fillRect(view.left, heightOf(value), view.width, 1);
    const text = valueText(view.space, raster, value);
    Object.assign(pen, { fillStyle: colour("soft") }).fillText(
      text,
      view.left + 5,
      heightOf(value) + (value === most ? -9 : 10),
    );
  }
  pen.restore();
  pen.beginPath();
  const width = spansOf(raster.box)[0] / raster.shape[0];
  raster.values.forEach((value, n) => {
    const [from, to] = [n, n + 1].map((edge) => view.plot([raster.box.low[0] + edge * width, 0])[0]);
    if (!isShown(raster, value) || to < view.left || from > view.left + view.width) return;
    if (!isShown(raster, raster.values[n - 1])) pen.moveTo(from, heightOf(value));
    pen.lineTo(from, heightOf(value));
    pen.lineTo(to, heightOf(value));
  });
  Object.assign(pen, { strokeStyle: colour("ramp-1"), lineWidth: 1.5 }).stroke();
}

/**
 * Close up, each cell of a grid gets its number of steps.
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {Raster} raster
 */
export function drawLevels(pen, view, raster) {
  const { gridded, line, grid, network } = view.space;
  if (!gridded || line || network.link_time || !raster.exact || !hasLevels(raster)) return;
  const { box, counts } = grid.cellsIn(view.window);
  const [left, top, width, height] = view.rectangleOf(box);
  const [across, down] = [width / counts[0], height / counts[1]];
  if (down < 24 || across < 16 + 8 * String(raster.scale.most).length) return;
  pen.font = font(12);
  for (let i = 0; i < counts[0]; i++) {
    for (let j = 0; j < counts[1]; j++) {
      const [x, y] = [left + (i + 0.5) * across, top + (j + 0.5) * down];
      const value = valueAt(raster, view.spotAt([x, y]));
      if (!isShown(raster, value)) continue;
      pen.fillStyle = colour(shadeOf(raster.scale, value) < 0.45 ? "card" : "ink");
      pen.fillText(String(value), x, y);
    }
  }
}
