/** The quest that a state calls for, and what it takes to complete one. */
/** @import {Answer, Call, Place, Question, SentPlace, Sets, State} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
/** @import {View} from "../plane/view.js" */
import { isBox, isCircle, isSet, perAxis } from "../geometry/boxes.js";
import { display, state } from "../state/model.js";
import { ofNetwork, pixels, result, withQuery } from "./analyses.js";
import { json, Problem } from "./api.js";
import { wholeFrame } from "./frames.js";

const PAPER_ENDS = { a: [0.0159, 0.0159], b: [0.85, 0.4] };
// Of a virtual network's cells. Beyond the first, the naive surfer is too slow to follow a pointer. Beyond the second,
// a search that ends in an island first covers the whole chaotic sea, and takes seconds or runs out of memory.
const MOST_FOR_NAIVE = 2e7;
const MOST_FOR_ISLANDS = 1e6;

/** @param {Place | null} place @returns {SentPlace | null} */
function sent(place) {
  if (!isSet(place)) return place;
  const cells = display.sets.get(place.of)?.cells[place.set];
  return cells ? { cells } : null;
}

/**
 * Null while something is missing. `snap` makes a click in an island an answer with a distance, not an error.
 * @param {Space} space @returns {Question | null}
 */
export function questionOf(space) {
  const { k, slack, avoid, apart, start, duration } = state;
  const [a, b] = [sent(state.a), sent(state.b)];
  if (!a || !b || (space.dated && !duration)) return null;
  const limits = space.dated ? start && { start } : slack !== null && { slack };
  const options = { ...limits, ...(apart && { apart }), ...(avoid.length && { avoid }) };
  return { network: space.reference, a, b, k, ...options, snap: true };
}

/**
 * What the state lacks to begin with: the paper's A and B, or two far apart with a path between them.
 * @param {Space} space @param {AbortSignal} signal @returns {Promise<Partial<State>>}
 */
export async function firstEnds(space, signal) {
  const found = space.standard ? PAPER_ENDS : await result(ofNetwork("ends"), undefined, signal);
  const [a, b] = [found.a, found.b].map((point) => (space.standard ? point : space.rounded(point)));
  const start = state.start ?? (space.dated && !state.a && !state.b ? `${found.start}` : null);
  return { a: state.a ?? a, b: state.b ?? b, start, duration: state.duration ?? found.duration ?? null };
}

/** @param {View} view @param {number} k @param {AbortSignal} signal @returns {Promise<Sets>} */
export async function foundSets(view, k, signal) {
  const body = { network: view.space.reference, k };
  /** @type {{cells: number[][], labels: (number | null)[]}} */
  const { cells, labels } = await result("metastable-sets?whole=true", body, signal);
  const { query } = (view.space.gridded || view.space.projected ? wholeFrame(view) : null) ?? {
    query: { size: "600", axes: view.space.line ? undefined : view.space.axes.join() },
  };
  return {
    cells: Array.from({ length: k }, (_, set) => cells.filter((_, n) => labels[n] === set)),
    labels: await pixels(withQuery("metastable-sets", { format: "npy", ...query }), body, signal),
  };
}

/**
 * Whether a place lies in an island of a grid so fine that no search should go there.
 * @param {Space} space @param {SentPlace} place @param {AbortSignal} signal
 */
export async function isOutOfReach(space, place, signal) {
  if (space.network.name !== null || space.network.nodes <= MOST_FOR_ISLANDS) return false;
  let points = Array.isArray(place) ? [place] : [];
  if (isCircle(place)) points = [place.center, ...(space.outlinesOf(place)[0] ?? []).filter((_, n) => n % 4 === 0)];
  if (isBox(place)) {
    const within = (/** @type {number[]} */ shares) =>
      perAxis((axis) => place.low[axis] + (shares[axis] / 4) * (place.high[axis] - place.low[axis]));
    points = Array.from({ length: 25 }, (_, n) => within([n % 5, Math.floor(n / 5)]));
  }
  if (!points.length || !points.every((point) => space.takes(point))) return false;
  return (await json("regular", { body: { map: "standard", parameters: { K: state.K }, points }, signal })).regular;
}

/** @param {Space} space @param {Question} question @param {AbortSignal} signal */
export async function refuseRegularEnds(space, question, signal) {
  for (const end of /** @type {const} */ (["b", "a"])) {
    if (!(await isOutOfReach(space, question[end], signal))) continue;
    const fact = `${end.toUpperCase()} lies in a regular region, which chaotic motion neither enters nor leaves.`;
    throw new Problem("regular_region", `${fact} Only the cells’ size would let a path through.`);
  }
}

/** A and B as the quest took them: with the cell that stands in, where one does. @param {Answer} answer */
export function endsOf({ question, quest }) {
  const [a, b] = /** @type {const} */ (["a", "b"]).map((end) => {
    const echo = quest[end];
    return "cell" in echo ? { cell: echo.cell } : question[end];
  });
  return { a, b };
}

/** @param {Space} space */
export const tooFineForNaive = ({ network }) => network.name === null && network.nodes > MOST_FOR_NAIVE;

/** @param {Space} space */
export const hasNaiveSurfer = (space) => !space.dated && space.network.partition.kind !== "states";

/**
 * He can't start from a region, so he is given the best path's first cell.
 * @param {Space} space @param {Answer | null} answer @returns {Call | null}
 */
export function naiveCall(space, answer) {
  if (!answer || !hasNaiveSurfer(space) || tooFineForNaive(space)) return null;
  const { question, quest } = answer;
  const cell = "cell" in quest.a ? quest.a.cell : quest.paths[0]?.cells[0];
  return cell ? { route: "naive-surfer", body: { network: question.network, a: { cell }, b: endsOf(answer).b } } : null;
}
