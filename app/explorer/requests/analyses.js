/** Analyses of the open network. A reply about any other, which has taken its name meanwhile, is never passed on. */
/** @import {Call, Pixels, Summary} from "../types.js" */
import { display } from "../state/model.js";
import { loadNetworks } from "../state/networks.js";
import { call, Problem, problemOf } from "./api.js";

/** @param {string} route @param {object | undefined} body @param {AbortSignal} signal */
export async function analyse(route, body, signal) {
  const expected = display.space?.network.fingerprint;
  try {
    const reply = await call(route, { body, signal });
    if (!expected || (reply.data.network?.fingerprint ?? expected) === expected) return reply;
    throw new Problem("replaced", "The network was replaced while it was being read.");
  } catch (error) {
    // A refusal too may come of other cells. If the list shows that, the page starts afresh and drops this request.
    if (expected && problemOf(error).code !== "lost") await loadNetworks(true);
    throw error;
  }
}

/** @param {string} route @param {object | undefined} body @param {AbortSignal} signal */
export const result = async (route, body, signal) => (await analyse(route, body, signal)).data;

/** @param {string} route @param {Record<string, string | undefined>} options Those that are undefined are left out. */
export function withQuery(route, options) {
  const given = Object.entries(options).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
  return `${route}?${new URLSearchParams(given)}`;
}

/** One of a stored network's own routes. @param {string} name */
export const ofNetwork = (name) => `networks/${encodeURIComponent(`${display.space?.network.name}`)}/${name}`;

/**
 * A value for each pixel, from a reply in NumPy's format. One dimension makes a single row.
 * @param {string} route @param {object | undefined} body @param {AbortSignal} signal @returns {Promise<Pixels>}
 */
export async function pixels(route, body, signal) {
  const { content, data: summary } = await analyse(route, body, signal);
  const start = 10 + new DataView(content).getUint16(8, true);
  const header = new TextDecoder().decode(content.slice(10, start));
  const [, across, up = 1] = /'shape': \((\d+),\s*(\d+)?/.exec(header) ?? [];
  const values = header.includes("<f8") ? new Float64Array(content, start) : new Int32Array(content, start);
  const [[left, right], [bottom, top] = [0, 1]] = summary.raster.extent;
  return { shape: [Number(across), Number(up)], values, box: { low: [left, bottom], high: [right, top] }, summary };
}

/**
 * An analysis's single numbers. They come in a header, so one pixel does. JSON would list every cell.
 * @param {Call} call @param {AbortSignal} signal @returns {Promise<Summary>}
 */
export const summary = ({ route, body }, signal) => result(`${route}?format=npy&size=1`, body, signal);
