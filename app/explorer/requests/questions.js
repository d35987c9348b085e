/** The requests that a state calls for. */
/** @import {Answer, RasterRequest, Place, Question} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
/** @import {View} from "../plane/view.js" */
import { rangeOf } from "../plane/background.js";
import { perAxis } from "../state/grid.js";
import { state } from "../state/model.js";
import { counted, placeText } from "../text/format.js";
import { pixels, result } from "./analyses.js";

const PAPER_ENDS = { a: [0.0159, 0.0159], b: [0.85, 0.4] };
// Of a virtual network's cells: beyond these, an answer is too slow to follow a pointer.
const MOST_IN_LAYERS = 2e6;
const MOST_FOR_NAIVE = 2e7;

/**
 * `snap` makes a click in an island an answer with a distance, not an error.
 * @param {Grid} grid @returns {Question | null}
 */
export function questionOf(grid) {
  const { a, b, k, slack, avoid, apart } = state;
  const cap = { ...(slack === null ? {} : { slack }), ...(apart ? { apart } : {}) };
  return a && b && { network: grid.reference, a, b, k, ...cap, ...(avoid.length ? { avoid } : {}), snap: true };
}

/**
 * An A and a B to begin with: the paper's, or two far apart with a path between them.
 * @param {Grid} grid @param {AbortSignal} signal
 */
export async function firstEnds(grid, signal) {
  if (grid.standard) return PAPER_ENDS;
  /** @type {{rows: {a_0: number, a_1: number, b_0: number, b_1: number, status: string}[]}} */
  const { rows } = await result("survey", { network: grid.reference, random_pairs: 8, no_cap: true }, signal);
  const pairs = rows.map((row) => {
    const apart = Math.hypot((row.a_0 - row.b_0) / grid.spans[0], (row.a_1 - row.b_1) / grid.spans[1]);
    return { a: [row.a_0, row.a_1], b: [row.b_0, row.b_1], merit: apart + (row.status === "ok" ? 2 : 0) };
  });
  const { a, b } = pairs.reduce((best, pair) => (pair.merit > best.merit ? pair : best));
  return { a: grid.centred(grid.shownAt(a)), b: grid.centred(grid.shownAt(b)) };
}

/** @param {Grid} grid */
export const tooFineForNaive = (grid) => grid.network.name === null && grid.network.nodes > MOST_FOR_NAIVE;

/** A and B as the quest took them: with the cell that stands in, where one does. @param {Answer} answer */
export function endsOf({ question, quest }) {
  const [a, b] = /** @type {const} */ (["a", "b"]).map((end) => {
    const echo = quest[end];
    return "cell" in echo ? { cell: echo.cell } : question[end];
  });
  return { a, b };
}

/** He can't start from a box, so he is given the best path's first cell. @param {Answer} answer */
export function naiveQuestion(answer) {
  const { question, quest } = answer;
  const cell = "cell" in quest.a ? quest.a.cell : quest.paths[0]?.cells[0];
  return cell ? { network: question.network, a: { cell }, b: endsOf(answer).b } : null;
}

/**
 * The summary of one pixel tells that, where JSON would list his whole route.
 * @param {object} body @param {AbortSignal} signal
 */
export async function naiveLength(body, signal) {
  const { summary } = await pixels("naive-surfer?format=npy&size=1", body, signal);
  return summary.reached ? counted(summary.length, "step") : "never arrives";
}

/**
 * The layers that a view shows: never more values than it has pixels. Those that take a quest wait for its answer,
 * since they would fail as it does.
 * @param {View} view @param {Question} question @param {Answer | null} answer @returns {RasterRequest | null}
 */
export function layersRasterRequest(view, question, answer) {
  const { grid } = view;
  const { box, counts } = grid.cellsIn(view.window);
  // Where cells must share a pixel it is made two wide, so that a lone cell can still be seen.
  const stride =
    counts[0] <= Math.max(view.width, 512) && counts[1] <= Math.max(view.height, 512)
      ? 1
      : Math.ceil(2 * Math.max(counts[0] / view.width, counts[1] / view.height));
  const size = perAxis((axis) => Math.ceil(counts[axis] / stride)).join();
  const { background } = state;
  /** @param {string} name @param {object} body @returns {RasterRequest} */
  const request = (name, body, more = {}, partial = false) => {
    const route = `${name}?${new URLSearchParams({ format: "npy", window: placeText(box), size, ...more })}`;
    const names = { subject: JSON.stringify([background, body]), request: JSON.stringify([route, body]) };
    const fetch = async (/** @type {AbortSignal} */ signal) => {
      const found = await pixels(route, body, signal);
      return { ...found, ...names, ...rangeOf(found.values), box, exact: stride === 1, background, partial };
    };
    return { ...names, fetch };
  };

  const best = { ...question, k: 1, apart: undefined };
  if (background === "intersection") return answer && request("quest", best, { background });
  if (background === "naive") {
    const body = answer && !tooFineForNaive(grid) && naiveQuestion(answer);
    return body ? request("naive-surfer", body) : null;
  }
  // A layer is at most about |K| + 2 times the one before.
  const huge = grid.network.name === null && grid.network.nodes > MOST_IN_LAYERS;
  const last = huge ? Math.floor(Math.log(MOST_IN_LAYERS) / Math.log(Math.abs(state.K) + 2)) : null;
  if (question.avoid) {
    const cap = huge ? { slack: null, max_length: last } : {};
    return answer && request("quest", { ...best, ...cap }, { background }, true);
  }
  /** @type {Place} */
  const hub = background === "forward" ? question.a : question.b;
  return request(
    "erdos",
    { network: question.network, hub, direction: background, max_level: last, snap: true },
    {},
    huge,
  );
}
