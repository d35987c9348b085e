/** The backgrounds whose values are counts of steps. */
/** @import {Answer, Question, RasterRequest} from "../types.js" */
/** @import {View} from "../plane/view.js" */
import { backgroundName, state } from "../state/model.js";
import { frameInView } from "./frames.js";
import { naiveCall } from "./questions.js";
import { rasterRequest } from "./rasters.js";

// Of a virtual network's cells: beyond these, whole layers are too slow to follow a pointer.
const MOST_IN_LAYERS = 2e6;

/**
 * Those that take a quest wait for its answer, since they would fail as it does.
 * @param {View} view @param {Question} question @param {Answer | null} answer @returns {RasterRequest | null}
 */
export function layersRequest(view, question, answer) {
  const [{ space }, frame, background] = [view, frameInView(view), backgroundName()];
  const best = { ...question, k: 1, apart: undefined, check: false };
  if (background === "intersection")
    return answer && rasterRequest({ route: "quest", body: best }, frame, { background });
  if (background === "naive") {
    const call = naiveCall(space, answer);
    return call && rasterRequest(call, frame);
  }
  // A layer is at most about |K| + 2 times the one before.
  const huge = space.network.name === null && space.network.nodes > MOST_IN_LAYERS;
  const last = huge ? Math.floor(Math.log(MOST_IN_LAYERS) / Math.log(Math.abs(state.K) + 2)) : undefined;
  if (question.avoid) {
    const body = { ...best, ...(huge && { slack: undefined, max_length: last }) };
    return answer && rasterRequest({ route: "quest", body }, frame, { background, partial: true });
  }
  const hub = background === "forward" ? question.a : question.b;
  const body = { network: question.network, hub, direction: background, max_level: last, snap: true };
  return rasterRequest({ route: "erdos", body }, frame, { partial: huge });
}
