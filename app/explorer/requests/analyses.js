/** Analyses of the open network. A reply about any other, which has taken its name meanwhile, is never passed on. */
/** @import {Pixels} from "../types.js" */
import { display } from "../state/model.js";
import { loadNetworks } from "../state/networks.js";
import { call, Problem, problemOf } from "./api.js";

/** @param {string} route @param {object} body @param {AbortSignal} signal */
export async function analyse(route, body, signal) {
  const expected = display.grid?.network.fingerprint;
  try {
    const reply = await call(route, { body, signal });
    if (!expected || reply.data.network.fingerprint === expected) return reply;
    throw new Problem("replaced", "The network was replaced while it was being read.");
  } catch (error) {
    // A refusal too may come of another grid. If the list shows one, the page starts afresh and drops this request.
    if (expected && problemOf(error).code !== "lost") await loadNetworks(true);
    throw error;
  }
}

/** @param {string} route @param {object} body @param {AbortSignal} signal */
export const result = async (route, body, signal) => (await analyse(route, body, signal)).data;

/**
 * A value for each pixel, from a reply in NumPy's format.
 * @param {string} route @param {object} body @param {AbortSignal} signal @returns {Promise<Pixels>}
 */
export async function pixels(route, body, signal) {
  const { content, data: summary } = await analyse(route, body, signal);
  const start = 10 + new DataView(content).getUint16(8, true);
  const header = new TextDecoder().decode(content.slice(10, start));
  const shape = (/'shape': \((\d+), (\d+)\)/.exec(header) ?? []).slice(1).map(Number);
  const values = header.includes("<f8") ? new Float64Array(content, start) : new Int32Array(content, start);
  return { shape, values, summary };
}
