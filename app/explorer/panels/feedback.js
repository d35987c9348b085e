/** Feedback: the law that leads to B from anywhere, and a race of those who follow it against the naive surfer. */
/** @import {Call, End, Feedback, Law, Numbers} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { button, input, isNew, part, write } from "../dom.js";
import { clamp, isSet } from "../geometry/boxes.js";
import { playing, playOrbits } from "../plane/orbits.js";
import { result } from "../requests/analyses.js";
import { json } from "../requests/api.js";
import { departure } from "../requests/fields.js";
import { RequestSlot } from "../requests/queue.js";
import { background, change, show, display, state } from "../state/model.js";
import { percent, whole } from "../text/format.js";
import { problemText, refusalText, warningText } from "../text/messages.js";
import { intervalsText, sourceOf } from "../text/observed.js";
import { dateText, stepsText, timeText } from "../text/time.js";
import { clearSteering, kicks, mapOf, realPoint } from "./steering.js";

/** The cells of a map's law along each axis, by the number of axes. */
const FINEST = [1000, 100, 30];
/** In those cells, from a point to the sides of its box. */
const REACH = 2;

let errorText = "";

/** @type {RequestSlot<Feedback>} */
const slot = new RequestSlot("feedback", (feedback, problem) => {
  const before = display.feedback;
  errorText = problem ? problemText(problem) : "";
  show({ feedback });
  if (feedback) race(feedback.found);
  else if (before) playOrbits(null);
  if (feedback && !background().feedback) change({ background: "togo", level: null });
  else if (feedback || before) queueMicrotask(change);
});

export const feedbackCall = () => display.feedback?.call;

/** @param {Law} law */
function race(law) {
  const { runs, track, naive_track } = law;
  const teams = [
    naive_track
      ? { runs: [naive_track], colour: "soft", meaning: "The naive surfer, who always heads for B" }
      : { runs: law.naive_runs ?? [], colour: "soft", meaning: "Naive surfers: real orbits with no kicks" },
    {
      runs,
      colour: "good",
      meaning: `Intelligent surfers: real ${track ? "particles" : "orbits"} that follow the law`,
    },
    ...(track ? [{ runs: [track], colour: "path", meaning: "The planned track" }] : []),
  ];
  // The naive may wander for ever, and get twice the time that the others need.
  const [naive, ...others] = teams.map((team) => Math.max(1, ...team.runs.map((run) => run.length - 1)));
  const steps = Math.max(...others, Math.min(naive, 2 * Math.max(...others)));
  const caption = () =>
    playing.step < steps
      ? `Race: ${clock(law)}`
      : `Race: ${outcome(law.observed ?? law)} by the law; ${outcome(law.naive)} naively`;
  playOrbits({ teams, steps, caption });
}

/** @param {Law} law */
function clock({ times }) {
  const [network, step] = [display.space?.network, Math.floor(playing.step)];
  if (!network) return "";
  return `after ${times ? timeText(network, step * (times[1] ?? 0)) : stepsText(network, step)}`;
}

/** How many arrive, and how soon. @param {(Numbers & {mean_time?: number | null}) | null} numbers */
function outcome(numbers) {
  const network = display.space?.network;
  const { probability = null, mean_time = null, mean_steps = null } = numbers ?? {};
  if (!network || probability === null) return "not measured";
  const time =
    mean_time !== null ? timeText(network, mean_time) : mean_steps !== null && stepsText(network, mean_steps);
  return `${percent(probability)} arrive${time && probability ? `, in ${time}` : ""}`;
}

/**
 * A point is widened to a small box: all orbits from one point are the same, and few ever hit another.
 * So is the path's end in a set, whose cells are those of the network and not of the law.
 * @param {Space} space @param {number[]} shape @param {End} end
 */
function regionFor({ network }, shape, end) {
  const place = isSet(state[end]) ? realPoint(end) : state[end];
  if (!Array.isArray(place)) return place;
  const [low, high] = [-REACH, REACH].map((cells) =>
    place.map((value, axis) => {
      const [least, kept] = network.bounds[axis];
      const span = (kept - least) * (network.fold && axis ? 2 : 1);
      const offset = value - least + (cells * span) / shape[axis];
      return least + (network.periodic[axis] ? (offset + 2 * span) % span : clamp(offset, 0, span));
    }),
  );
  return { low, high };
}

/** @param {Space} space @returns {Call} */
function callFor(space) {
  const { network, reference, currents, dated } = space;
  const avoid = state.avoid.length ? state.avoid : undefined;
  if (currents) {
    const { a, b } = display.answer?.question ?? {};
    const start = (dated && departure()) || undefined;
    return {
      route: "navigate",
      body: { network: reference, a, b, speed: input("speed").value, start, avoid, snap: true },
    };
  }
  const finest = FINEST[network.axes.length - 1] ?? 12;
  const shape = network.axes.map(() => finest);
  const [a, b] = [regionFor(space, shape, "a"), regionFor(space, shape, "b")];
  const system = { ...mapOf(space), noise: network.recipe.noise };
  return { route: "policy", body: { ...system, a, b, ...kicks(), shape, avoid } };
}

function ask() {
  const { space } = display;
  clearSteering();
  slot.clear();
  if (!space) return;
  const call = callFor(space);
  const send = async (/** @type {AbortSignal} */ signal) =>
    space.currents
      ? result(`${call.route}?whole=true`, call.body, signal)
      : json(call.route, { body: call.body, signal });
  slot.submit(call, async (signal) => ({ call, found: await send(signal) }));
}

/** @param {Space} space @param {Law} law */
function remarksOn(space, { shape, reason, time, start, duration, warnings }) {
  const leaving = start ? ` from ${dateText(start)}` : "";
  const remarks = [
    shape && `The law has ${shape.map(whole).join(" × ")} cells.`,
    shape && [state.a, state.b].some(Array.isArray) && `A point stands for a box ${2 * REACH} cells wide.`,
    time && `The planned track takes ${timeText(space.network, time)}${leaving}.`,
    duration && `All have ${timeText(space.network, duration)} to arrive.`,
    shape && "Both kinds of surfer get the same time.",
    reason && refusalText(reason),
    ...warnings.map(({ detail }) => warningText(detail)),
  ];
  return remarks.filter(Boolean).join(" ");
}

export function paintFeedback() {
  const { space, feedback, answer } = display;
  const law = feedback?.found;
  part("swimming").hidden = !space?.currents;
  if (space?.currents && isNew("speed's unit", space.network.time_unit))
    input("speed").value = space.network.time_unit ? "0.25 m/s" : "1";
  button("race").disabled = button("swim").disabled = !answer;
  part("feedback").hidden = !law && !slot.busy && !errorText;
  part("race-numbers").hidden = button("race-again").hidden = !law;
  part("feedback").ariaBusy = String(slot.busy || Boolean(law && playing.step < (playing.orbits?.steps ?? 0)));
  write("race-status", slot.busy ? "Working out the law…" : law && space ? remarksOn(space, law) : errorText);
  write("promised", law ? outcome(law) : "");
  for (const [id, measured] of Object.entries({ "by-law": law?.observed, "by-naive": law?.naive })) {
    write(id, law ? outcome(measured ?? null) : "");
    write(`${id}-range`, space && measured ? intervalsText(space.network, measured) : "");
  }
  write("law-source", law?.observed ? `As measured on ${sourceOf(law.observed)}, with 95% intervals:` : "");
}

/** A law belongs to its question, and makes way for a path that is chosen or played. */
export function followFeedback() {
  const { a, b, avoid, start, rank, step } = state;
  if (isNew("raced", JSON.stringify([display.space?.key, a, b, avoid, start, rank, step]))) slot.clear();
}

export function startFeedback() {
  button("race").onclick = () => input("max-kick").reportValidity() && ask();
  part("swimming").onsubmit = ask;
  button("race-again").onclick = () => display.feedback && race(display.feedback.found);
  button("unrace").onclick = () => slot.clear();
  for (const form of ["steering", "swimming"]) part(form).addEventListener("input", () => slot.clear());
  part("steering").addEventListener("submit", () => slot.clear());
}
