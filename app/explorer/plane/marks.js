/** What is drawn over the background: regions, the chosen path, A and B, and the cursor. */
/** @import {End, FoundSet, Path, Place, Shape, Spot} from "../types.js" */
/** @import {Pen} from "./strokes.js" */
/** @import {View} from "./view.js" */
import { colour } from "../dom.js";
import { isCircle, isSet } from "../geometry/boxes.js";
import { chosenPath, display, state } from "../state/model.js";
import { dateText } from "../text/time.js";
import { pixelOf } from "./colours.js";
import { Layer } from "./layer.js";
import { alongLink, disc, drawLinks, drifts, label, stroke, trace } from "./strokes.js";

export const ENDS = /** @type {const} */ (["a", "b"]);
const MOST_NUMBERS = 30;
const DATES_APART = 70; // pixels
const hatches = { a: new Layer(), b: new Layer() };

/** Where an end is drawn: with its path, which in a drag lags behind the pointer. @param {End} end */
const placeOf = (end) => (display.answer?.places ?? state)[end];

/** @param {Pen} pen @param {View} view @param {Shape} shape @param {string} name */
function drawRegion(pen, view, shape, name) {
  for (const outline of view.space.outlinesOf(shape)) {
    trace(
      pen,
      outline.map((spot) => view.plot(spot)),
    );
    pen.closePath();
    Object.assign(pen, { fillStyle: colour(name) + (name === "avoid" ? "40" : "18") }).fill();
    stroke(pen, name, 1.5, name === "avoid" ? [6, 4] : []);
  }
}

/**
 * A's cells are darkened, and B's get the path's colour.
 * @param {Pen} pen @param {View} view @param {End} end @param {FoundSet} place
 */
function drawSet(pen, view, end, { set, of }) {
  const labels = display.sets.get(of)?.labels;
  const tint = pixelOf(colour(end === "a" ? "ink" : "path"), 70);
  if (labels) hatches[end].draw(pen, view, labels, () => (value) => (value === set ? tint : 0), set);
}

/** @param {Path} path */
const reachedStep = (path) => Math.min(state.step ?? Infinity, path.length);

/** @param {Pen} pen @param {View} view @param {Path} path */
function drawPath(pen, view, path) {
  const stops = view.lineOf(path.points.map((point) => view.space.project(point)));
  const width = drifts(view) ? 2.5 : path.length > MOST_NUMBERS ? 1 : view.width < 500 ? 1.5 : 2;
  const reached = reachedStep(path);
  const flight = reached < path.length ? display.flight : 0;
  drawLinks(pen, view, stops, reached + flight, "path", width);
  if (flight) disc(pen, alongLink(view, stops[reached], stops[reached + 1], flight), 5, "path");
}

/** @param {Pen} pen @param {View} view @param {Spot} cursor */
function drawCursor(pen, view, cursor) {
  const { grid, gridded, line } = view.space;
  const cell = grid.cellOf(view.space.own(cursor));
  const [x, y] = view.pixelOf(gridded ? grid.spotOf(cell) : cursor);
  const [, , across, down] = view.rectangleOf({ low: [0, 0], high: gridded ? grid.widths : [0, 0] });
  const [width, height] = [Math.max(across, 9), Math.max(down, 9)];
  pen.beginPath();
  pen.rect(x - width / 2, line ? view.top : y - height / 2, width, height);
  stroke(pen, "ink", 1.5);
}

/** What is cut off at the plane's edge. @param {Pen} pen @param {View} view @param {Path | undefined} path */
export function drawLines(pen, view, path) {
  const { space } = view;
  for (const shape of state.avoid) drawRegion(pen, view, shape, "avoid");
  if (display.draft) drawRegion(pen, view, display.draft, display.tool === "avoid" ? "avoid" : "ink");
  for (const end of ENDS) {
    const [place, echo] = [placeOf(end), display.answer?.quest[end]];
    if (isSet(place)) drawSet(pen, view, end, place);
    else if (place && !Array.isArray(place)) drawRegion(pen, view, place, "ink");
    else if (place && echo && "cell" in echo && echo.snap_distance) {
      trace(pen, view.lineOf([space.shownAt(place), space.project(echo.center)]));
      stroke(pen, "ink", 1.5, [2, 4]);
    }
  }
  if (path) drawPath(pen, view, path);
  if (display.cursor) drawCursor(pen, view, display.cursor);
}

/**
 * From the newest step back. A number that would cover another is a dot, until zooming parts them.
 * @param {Pen} pen @param {View} view @param {Path} path @param {number} scale
 */
function drawSteps(pen, view, path, scale) {
  const [every, reached] = [Math.ceil(path.length / MOST_NUMBERS), reachedStep(path)];
  const room = drifts(view) ? DATES_APART : 14 * scale;
  /** @type {Map<number, number[]>} */
  const named = new Map();
  for (let n = reached; n >= 0; n--) {
    const spot = view.space.project(path.points[n]);
    if (!view.shows(spot)) continue;
    const [x, y] = view.pixelOf(spot);
    const crowded = [...named.values()].some((other) => Math.hypot(other[0] - x, other[1] - y) < room);
    if (n > 0 && (n % every === 0 || n === reached) && !crowded) named.set(n, [x, y]);
    else disc(pen, [x, y], drifts(view) ? 2 : 3, "path");
  }
  for (const [n, [x, y]] of named) {
    if (!drifts(view)) disc(pen, [x, y], 9.5 * scale, "path", String(n));
    else disc(pen, [x, y], 4, "path");
    if (!path.dates) continue;
    const down = n === path.length ? awayFromB(view, y) : 14;
    label(pen, [x, y + down], dateText(path.dates[n], true), "path");
  }
}

/** The offset from a path's end at which B's letter doesn't cover its date. @param {View} view @param {number} y */
function awayFromB(view, y) {
  const handle = handleOf(view, "b", placeOf("b"));
  return handle && view.pixelOf(handle)[1] > y + 4 ? -22 : 22;
}

/**
 * Where an end's letter goes.
 * @param {View} view @param {End} end @param {Place | null} place @returns {Spot | undefined}
 */
export function handleOf({ space }, end, place) {
  if (Array.isArray(place)) return space.takes(place) ? space.shownAt(place) : undefined;
  if (isSet(place)) {
    const point = chosenPath()?.points.at(end === "a" ? 0 : -1);
    return point && space.project(point);
  }
  if (isCircle(place)) return space.shownAt(place.center);
  return place ? space.outlinesOf(place)[0]?.[0] : undefined;
}

/** What may overhang the plane's edge. @param {Pen} pen @param {View} view @param {Path | undefined} path */
export function drawDiscs(pen, view, path) {
  const scale = view.width < 500 ? 0.8 : 1;
  if (path) drawSteps(pen, view, path, scale);
  for (const end of ENDS) {
    const [drawn, wanted] = [placeOf(end), state[end]].map((place) => handleOf(view, end, place));
    if (wanted && `${wanted}` !== `${drawn}`) {
      const [x, y] = view.pixelOf(wanted);
      pen.beginPath();
      pen.arc(x, y, 12 * scale, 0, 2 * Math.PI);
      stroke(pen, "ink", 1.5);
    }
    if (drawn && wanted && view.shows(drawn)) {
      disc(pen, view.pixelOf(drawn), (drifts(view) ? 10 : 13) * scale, "ink", end.toUpperCase());
    }
  }
}
