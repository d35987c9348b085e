/** What the service knows of one cell. */
/** @import {CellEcho, Question, Spot} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { ofNetwork, result, withQuery } from "./analyses.js";
import { isOutOfReach } from "./questions.js";

/** In a projection. @param {Space} space @param {Spot} spot @param {AbortSignal} signal @returns {Promise<CellEcho>} */
export const nearestNode = (space, spot, signal) =>
  result(withQuery(ofNetwork("nearest"), { at: spot.join(), axes: space.axes.join() }), undefined, signal);

/**
 * Its links, and the fewest steps from A and to B. Null if it is no node, and "regular" if those would take too long.
 * @param {Space} space @param {Question} question @param {number[]} cell @param {AbortSignal} signal
 */
export async function numbersOfCell(space, { network, a, b, avoid }, cell, signal) {
  const { is_node, at, outgoing, incoming } = await result("cell", { network, at: { cell } }, signal);
  if (!is_node) return null;
  if (await isOutOfReach(space, at.center, signal)) return "regular";
  // A cap of 0 leaves only the search for the fewest steps, which is far quicker than whole layers.
  const options = { network, avoid, max_length: 0, snap: true, check: false };
  /** @param {object} ends @returns {Promise<number | null>} */
  const fewest = async (ends) => (await result("quest", { ...options, ...ends }, signal)).erdos_number;
  const [forward, inverse] = [await fewest({ a, b: { cell } }), await fewest({ a: { cell }, b })];
  return { forward, inverse, outgoing: Number(outgoing.length), incoming: Number(incoming.length) };
}
