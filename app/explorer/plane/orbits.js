/** Real orbits, played side by side in place of the path. Steering and feedback both show theirs here. */
/** @import {Point} from "../types.js" */
/** @import {Pen} from "./strokes.js" */
/** @import {View} from "./view.js" */
import { reducedMotion, revealPlane } from "../dom.js";
import { show } from "../state/model.js";
import { alongLink, disc, drawLinks, drifts } from "./strokes.js";

/**
 * @typedef {{runs: Point[][], colour: string, meaning: string}} Team Orbits of one colour.
 * @typedef {{teams: Team[], steps: number, caption: () => string}} Orbits The last team is drawn on top.
 */

const BEAT_MS = 450;
const LONGEST_MS = 9000;
const TRAIL = 3; // jumps behind each orbit's head
const MOST_NUMBERS = 30;

export const playing = { orbits: /** @type {Orbits | null} */ (null), step: 0 };
let frame = 0;

/** @param {Orbits | null} orbits */
export function playOrbits(orbits) {
  cancelAnimationFrame(frame);
  playing.orbits = orbits;
  if (orbits) revealPlane();
  const [steps, began] = [orbits?.steps ?? 0, performance.now()];
  const beat = Math.min(BEAT_MS, LONGEST_MS / steps);
  const tick = () => {
    playing.step = reducedMotion.matches ? steps : Math.min((performance.now() - began) / beat, steps);
    if (playing.step < steps) frame = requestAnimationFrame(tick);
    show();
  };
  tick();
}

/** @param {Pen} pen @param {View} view @param {Point[]} orbit @param {string} name @param {boolean} alone */
function drawOrbit(pen, view, orbit, name, alone) {
  const now = Math.min(playing.step, orbit.length - 1);
  const done = Math.floor(now);
  const first = drifts(view) ? 0 : Math.max(done - (alone ? TRAIL : 0), 0);
  const stops = (/** @type {Point[]} */ points) => view.lineOf(points.map((point) => view.space.folded(point)));
  const recent = stops(orbit.slice(first, done + 2));
  drawLinks(pen, view, recent, now - first, name, alone ? 1.5 : 1);
  if (alone && !drifts(view)) {
    const numbered = name === "good" && orbit.length <= MOST_NUMBERS + 1;
    stops(orbit.slice(1, done + 1)).forEach((stop, n) =>
      disc(pen, stop, numbered ? 8 : 3.5, name, numbered ? `${n + 1}` : ""),
    );
  }
  const [from, to = from] = recent.slice(done - first);
  disc(pen, alongLink(view, from, to, now - done), alone ? 6.5 : 4.5, name);
}

/** @param {Pen} pen @param {View} view */
export function drawOrbits(pen, view) {
  for (const { runs, colour } of playing.orbits?.teams ?? []) {
    for (const run of runs) drawOrbit(pen, view, run, colour, runs.length === 1);
  }
}
