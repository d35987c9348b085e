/** Steering: a real orbit that small kicks take from A to B, played beside the one that gets none. */
/** @import {Call, Caveat, End, Point} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { button, input, isNew, part, select, write } from "../dom.js";
import { contains, isBox, isCircle } from "../geometry/boxes.js";
import { playing, playOrbits } from "../plane/orbits.js";
import { json } from "../requests/api.js";
import { RequestSlot } from "../requests/queue.js";
import { chosenPath, show, display, state } from "../state/model.js";
import { problemText, refusalText, warningText } from "../text/messages.js";
import { stepsText } from "../text/time.js";

/**
 * @typedef {{reached: boolean, reason: string | null, steps: number, largest_kick: number, miss: number,
 *   orbit: Point[], free_orbit: Point[], warnings: Caveat[]}} Steered
 */

/** Off a grid, how near to B an orbit must come, as a share of each axis. */
const NEAR = 0.01;

/** @type {{call: Call, found: Steered} | null} */
let steered = null;
let errorText = "";

/** @type {RequestSlot<{call: Call, found: Steered}>} */
const slot = new RequestSlot("steering", (result, problem) => {
  const [before, reason] = [steered, result?.found.reason];
  steered = result?.found.reached ? result : null;
  errorText = problem ? problemText(problem, "Use a larger kick.") : reason ? refusalText(reason) : "";
  if (!steered) return before ? playOrbits(null) : show();
  const { orbit, free_orbit, steps } = steered.found;
  const teams = [
    { runs: [free_orbit], colour: "soft", meaning: "The orbit with no kicks" },
    { runs: [orbit], colour: "good", meaning: "The steered orbit" },
  ];
  playOrbits({ teams, steps, caption: () => `Steered orbit: ${status(false)}` });
});

export const steeringCall = () => steered?.call;
export const clearSteering = () => slot.clear();

/** The service has only the built-in maps' code. @param {Space | null} space */
export function mapOf(space) {
  const { map, source, parameters } = space?.network.recipe ?? {};
  if (typeof map !== "string" || source) return null;
  return { map, parameters: parameters ?? { K: state.K } };
}

/** What to kick, and by how much at most. */
export const kicks = () => ({ max_kick: input("max-kick").valueAsNumber, control: select("control").value });

/**
 * The centre of an end's cell; for a region, that of the cell at which the chosen path starts or ends.
 * A real orbit tells a point from its mirror image, so on a folded network it is the one that was asked for.
 * @param {End} end
 */
export function realPoint(end) {
  const { space, answer } = display;
  const [echo, place] = [answer?.quest[end], answer?.places[end]];
  if (!space || !echo) return undefined;
  if ("cell" in echo) return echo.mirrored ? space.mirrored(echo.center) : echo.center;
  const point = chosenPath()?.points.at(end === "a" ? 0 : -1);
  if (!point || !space.network.fold) return point;
  /** @param {Point} candidate */
  const isInside = (candidate) =>
    [-1, 0, 1].some((right) =>
      [-1, 0, 1].some((up) => {
        const moved = [candidate[0] + right * space.periods[0], candidate[1] + up * space.periods[1]];
        if (isCircle(place))
          return Math.hypot(moved[0] - place.center[0], moved[1] - place.center[1]) <= Number(place.radius);
        if (!isBox(place)) return true;
        const high = place.high.map((value, axis) => value + (value < place.low[axis] ? space.periods[axis] : 0));
        return contains({ low: place.low, high }, moved);
      }),
    );
  return isInside(point) ? point : space.mirrored(point);
}

function steer() {
  const { space } = display;
  clearSteering();
  if (!space) return;
  // A cell's centre is seldom on an attractor, so any point as near as the cell's corners will do.
  const within = space.gridded ? Math.hypot(...space.divisions.map((count) => 1 / count)) / 2 : NEAR;
  const call = { route: "steer", body: { ...mapOf(space), a: realPoint("a"), b: realPoint("b"), ...kicks(), within } };
  slot.submit(call, async (signal) => ({ call, found: await json(call.route, { body: call.body, signal }) }));
}

function status(inFull = true) {
  const { space } = display;
  if (slot.busy) return "Searching for kicks…";
  if (!steered || !space) return errorText;
  const { steps, largest_kick, miss, warnings } = steered.found;
  const [now, all] = [Math.floor(playing.step), steps].map((count) => stepsText(space.network, count, steps));
  if (playing.step < steps) return `After ${now} of ${all}`;
  const where = miss < 1e-12 ? "On B" : space.gridded ? "Within a cell of B" : "Near B";
  const kick = Number(largest_kick.toPrecision(2));
  const arrival = `${where} after ${all}, with kicks up to ${kick}.`;
  if (!inFull) return arrival;
  const remarks = [
    space.network.fold && "The upper half of the plane shows at its mirror image.",
    state.avoid.length && "Both ignore the avoided regions.",
    ...warnings.map(({ detail }) => warningText(detail)),
  ];
  return [arrival, ...remarks].filter(Boolean).join(" ");
}

export function paintSteering() {
  const { space } = display;
  const map = mapOf(space);
  part("steering").hidden = !map;
  if (space && map && isNew("steered map", map.map)) {
    const { axes } = space.network;
    select("control").replaceChildren(...[...axes, ...Object.keys(map.parameters)].map((name) => new Option(name)));
    select("control").value = axes.includes("p") ? "p" : axes[0];
  }
  // Noise defeats kicks that are planned ahead, and leaves only the race.
  const hidden = Boolean(space?.network.recipe.noise);
  Object.assign(button("steer"), { hidden, disabled: hidden || !realPoint("a") || !realPoint("b") });
  button("unsteer").hidden = !steered && !slot.busy;
  write("steered", status());
  part("steered").ariaBusy = String(slot.busy || playing.step < (steered?.found.steps ?? 0));
}

/** Orbits belong to their network, ends and kicks, and make way for a path that is chosen or played. */
export function followEnds() {
  const { a, b, avoid, slack, apart, rank, step } = state;
  if (isNew("steered ends", JSON.stringify([display.space?.key, a, b, avoid, slack, apart, rank, step])))
    clearSteering();
}

export function startSteering() {
  part("steering").onsubmit = steer;
  button("unsteer").onclick = part("steering").oninput = clearSteering;
}
