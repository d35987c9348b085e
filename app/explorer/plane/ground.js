/** Under the background, where there are cells and land; over it, coasts and the cells' borders. */
/** @import {Ground, Pixels, Spot} from "../types.js" */
/** @import {View} from "./view.js" */
import { colour } from "../dom.js";
import { pixelOf } from "./colours.js";
import { Layer } from "./layer.js";

export const [NO_NODE, LAND] = [-2, -3];
const SMALLEST_OUTLINED = 12; // pixels

const [cells, borders] = [new Layer(), new Layer()];

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Spot[][]} lines */
function trace(pen, view, lines) {
  pen.beginPath();
  for (const line of lines) {
    const pixels = line.map((spot) => view.plot(spot));
    for (const turn of view.space.global ? view.turns : [0]) {
      pixels.forEach(([x, y], n) => (n ? pen.lineTo(x + turn, y) : pen.moveTo(x + turn, y)));
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Ground} ground */
function drawLand(pen, view, { outlines }) {
  for (const [name, areas] of Object.entries({ land: outlines?.land, island: outlines?.lakes })) {
    trace(pen, view, areas ?? []);
    Object.assign(pen, { fillStyle: colour(name) }).fill();
  }
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Ground | null} ground */
export function drawGround(pen, view, ground) {
  const { map } = view.space;
  pen.fillStyle = colour(map ? "island" : view.space.line ? "card" : "sea");
  pen.fillRect(view.left, view.top, view.width, view.height);
  if (!ground) return;
  // Currents have a land of their own, which is where particles stop.
  const hasOwnLand = view.space.currents && ground.pixels.values.includes(LAND);
  if (hasOwnLand) drawLand(pen, view, ground);
  cells.draw(pen, view, ground.pixels, () => {
    const [sea, island, land] = ["sea", "island", "land"].map((name) => pixelOf(colour(name)));
    return (value) => (value === LAND ? land : value !== NO_NODE ? sea : map ? 0 : island);
  });
  if (!hasOwnLand) drawLand(pen, view, ground);
}

/** Off a grid, the pixels whose neighbour is in another cell, unless they would be most. @param {Pixels} pixels */
function borderColouring({ shape: [, height], values }) {
  const differs = (/** @type {number} */ n, /** @type {number} */ step) =>
    n + step < values.length && values[n] !== values[n + step] && Math.max(values[n], values[n + step]) >= 0;
  const isBorder = values.map((_, n) => Number(differs(n, height) || ((n + 1) % height > 0 && differs(n, 1))));
  const [onBorders, inCells] = [isBorder.filter(Boolean).length, values.filter((value) => value >= 0).length];
  const ink = onBorders < (2 * inCells) / SMALLEST_OUTLINED ? pixelOf(colour("soft"), 70) : 0;
  return (/** @type {number} */ _, /** @type {number} */ n) => (isBorder[n] ? ink : 0);
}

/** @param {CanvasRenderingContext2D} pen @param {View} view */
function drawGridLines(pen, view) {
  const { grid, line, map } = view.space;
  const { box, counts } = grid.cellsIn(view.window);
  const [left, top, width, height] = view.rectangleOf(box);
  const [across, down] = [width / counts[0], height / counts[1]];
  if (line || map || Math.min(across, down) < SMALLEST_OUTLINED) return;
  pen.fillStyle = `${colour("soft")}30`;
  for (let i = 0; i <= counts[0]; i++) pen.fillRect(Math.round(left + i * across), top, 1, height);
  for (let j = 0; j <= counts[1]; j++) pen.fillRect(left, Math.round(top + j * down), width, 1);
}

/** @param {CanvasRenderingContext2D} pen @param {View} view @param {Ground | null} ground */
export function drawBorders(pen, view, ground) {
  if (view.space.gridded) drawGridLines(pen, view);
  else if (ground) borders.draw(pen, view, ground.pixels, () => borderColouring(ground.pixels));
  trace(pen, view, ground?.outlines?.coasts ?? []);
  Object.assign(pen, { strokeStyle: colour("coast"), lineWidth: 0.7 }).stroke();
}
