/** Steering: a real orbit that small kicks take from A to B, played beside the one that gets none. */
/** @import {Caveat, Point} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
/** @import {View} from "../plane/view.js" */
import { button, input, isNew, part, select, write } from "../dom.js";
import { interpolate, disc, drawJump } from "../plane/marks.js";
import { json } from "../requests/api.js";
import { RequestSlot } from "../requests/queue.js";
import { chosenPath, show, display, state } from "../state/model.js";
import { counted } from "../text/format.js";
import { problemText, refusalText, warningText } from "../text/messages.js";

/**
 * @typedef {{reached: boolean, reason: string | null, steps: number, largest_kick: number, miss: number,
 *   orbit: Point[], free_orbit: Point[], warnings: Caveat[]}} Steered
 */

const BEAT_MS = 450;
const LONGEST_MS = 9000;
const TRAIL = 3; // jumps behind each orbit's head
const MOST_NUMBERS = 30;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** @type {Steered | null} */
let steered = null;
let errorText = "";
/** How many steps have been played. */
let played = 0;
let frame = 0;

/** @type {RequestSlot<Steered>} */
const slot = new RequestSlot("steering", (result, problem) => {
  steered = result?.reached ? result : null;
  errorText = problem ? problemText(problem, "Use a larger kick.") : result?.reason ? refusalText(result.reason) : "";
  play();
});

/** The service has only the built-in maps' code. @param {Grid | null} grid */
function mapOf(grid) {
  const { map, source, parameters } = grid?.network.recipe ?? {};
  if (typeof map !== "string" || source) return null;
  return { map, parameters: parameters ?? { K: state.K } };
}

function play() {
  cancelAnimationFrame(frame);
  const [steps, began] = [steered?.steps ?? 0, performance.now()];
  const beat = Math.min(BEAT_MS, LONGEST_MS / steps);
  const tick = () => {
    played = reducedMotion.matches ? steps : Math.min((performance.now() - began) / beat, steps);
    if (played < steps) frame = requestAnimationFrame(tick);
    show();
  };
  tick();
}

const clearSteering = () => slot.clear();

/** For a region, the cell at which the chosen path starts or ends stands in. @param {"a" | "b"} end */
function pointOf(end) {
  const echo = display.answer?.quest[end];
  return echo && "center" in echo ? echo.center : chosenPath()?.points.at(end === "a" ? 0 : -1);
}

function steer() {
  const { grid } = display;
  clearSteering();
  if (!grid) return;
  // A cell's centre is seldom on an attractor, so any point as near as the cell's corners will do.
  const within = Math.hypot(...grid.widths.map((width, axis) => width / grid.periods[axis])) / 2;
  const kicks = { max_kick: input("max-kick").valueAsNumber, control: select("control").value, within };
  const body = { ...mapOf(grid), a: pointOf("a"), b: pointOf("b"), ...kicks };
  slot.submit(body, (signal) => json("steer", { body, signal }));
}

function status() {
  if (slot.busy) return "Searching for kicks…";
  if (!steered) return errorText;
  if (played < steered.steps) return `Step ${Math.floor(played)} of ${steered.steps}`;
  const { steps, largest_kick, miss, warnings } = steered;
  const arrival = `${miss < 1e-12 ? "On B" : "Within a cell of B"} after ${counted(steps, "step")}`;
  const caveats = warnings.map(({ detail }) => ` ${warningText(detail)}`).join("");
  const ignored = state.avoid.length ? " Both ignore the avoided regions." : "";
  const kicks = `with kicks up to ${Number(largest_kick.toPrecision(2))}`;
  return `${arrival}, ${kicks}. Grey is the orbit with no kicks.${ignored}${caveats}`;
}

export function paintSteering() {
  const { grid } = display;
  const map = mapOf(grid);
  part("steering").hidden = !map;
  if (grid && map && isNew("steered map", map.map)) {
    const { axes } = grid.network;
    select("control").replaceChildren(...[...axes, ...Object.keys(map.parameters)].map((name) => new Option(name)));
    select("control").value = axes.includes("p") ? "p" : axes[0];
  }
  button("steer").disabled = !pointOf("a") || !pointOf("b");
  button("unsteer").hidden = !steered && !slot.busy;
  write("steered", status());
  part("steered").ariaBusy = String(slot.busy || played < (steered?.steps ?? 0));
}

/**
 * @param {CanvasRenderingContext2D} pen @param {View} view @param {Point[]} orbit @param {string} name Its colour.
 */
function drawOrbit(pen, view, orbit, name) {
  const stops = orbit.map((point) => view.pixelOf(view.grid.folded(point)));
  const last = stops.length - 1;
  const done = Math.min(Math.floor(played), last);
  for (let n = Math.max(done - TRAIL, 0); n < done; n++) drawJump(pen, stops[n], stops[n + 1], 1, 1.5, name);
  for (let n = 1; n <= done; n++) {
    const numbered = name === "good" && last <= MOST_NUMBERS;
    disc(pen, stops[n], numbered ? 8 : 3.5, name, numbered ? String(n) : "");
  }
  if (done < last) drawJump(pen, stops[done], stops[done + 1], played - done, 1.5, name);
  disc(pen, done < last ? interpolate(stops[done], stops[done + 1], played - done) : stops[last], 6.5, name);
}

/** Whether there were orbits to draw. @param {CanvasRenderingContext2D} pen @param {View} view */
export function drawOrbits(pen, view) {
  if (!steered) return false;
  drawOrbit(pen, view, steered.free_orbit, "soft");
  drawOrbit(pen, view, steered.orbit, "good");
  return true;
}

/** What the plane shows instead of a path, if anything. */
export const orbitsCaption = () => (steered ? `Steered orbit: ${status()}` : null);

/** Orbits belong to their network, ends and kicks, and make way for a path that is chosen or played. */
export function followEnds() {
  const { a, b, avoid, slack, apart, rank, step } = state;
  if (isNew("steered ends", JSON.stringify([display.grid, a, b, avoid, slack, apart, rank, step]))) clearSteering();
}

export function startSteering() {
  part("steering").onsubmit = steer;
  button("unsteer").onclick = part("steering").oninput = clearSteering;
}
