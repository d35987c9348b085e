/** A background's pixels, with their colour scale. */
/** @import {Call, RasterRequest, Scale} from "../types.js" */
/** @import {Frame} from "./frames.js" */
import { BACKGROUNDS } from "../state/backgrounds.js";
import { backgroundName, display } from "../state/model.js";
import { pixels, withQuery } from "./analyses.js";

const CLOUD_RANGE = 1000; // off a grid, from the top of a cloud's colours to the thinnest that is shown

/**
 * It comes from quantiles of the whole field, so zooming doesn't change it. The few cells at A and B, or beside an
 * island, have extreme values, and would take most of the colours.
 * @param {string} name @param {Record<string, number>} quantiles @returns {Scale}
 */
export function scaleOf(name, quantiles) {
  const { values, ages } = BACKGROUNDS[name];
  const at = (/** @type {number} */ share) => quantiles[share] ?? 0;
  const [least, most] = [at(0), at(1)];
  /** @type {Scale} */
  const plain = { least, top: most, most, kind: "linear", floor: -Infinity };
  if (values === "levels") return { ...plain, top: at(0.98) < 0.9 * most ? at(0.98) : most, floor: 0 };
  if (values === "classes") return { ...plain, least: 0, kind: "classes" };
  if (values === "compass") return { ...plain, least: 0, top: 360, most: 360, kind: "compass" };
  if (values === "signed") {
    const largest = Math.max(most, -least);
    return { ...plain, least: -largest, top: largest, most: largest, kind: "signed" };
  }
  const top = at(values === "amount" ? 0.999 : 0.99);
  const isWide = values !== "chance" && at(0.01) > 0 && top > 20 * at(ages ? 0.01 : 0.5);
  const scale = { ...plain, least: at(0.01), top, kind: isWide ? "log" : plain.kind, reversed: values !== "time" };
  if (values !== "amount") return scale;
  if (!ages || display.space?.gridded) return { ...scale, floor: Number.MIN_VALUE };
  return { ...scale, least: Math.max(scale.least, top / CLOUD_RANGE), floor: top / CLOUD_RANGE };
}

/**
 * @param {Call} call @param {Frame | null} frame
 * @param {{background?: string, per?: string, moment?: object, partial?: boolean}} options
 *   A raster of another `moment`, or of another frame, stands in until this one comes.
 * @returns {RasterRequest | null}
 */
export function rasterRequest(call, frame, { moment = {}, partial = false, ...query } = {}) {
  if (!frame) return null;
  const background = backgroundName();
  const [route, body] = [
    withQuery(call.route, { format: "npy", ...frame.query, ...query }),
    { ...call.body, ...moment },
  ];
  const names = { subject: JSON.stringify([background, call]), request: JSON.stringify([background, route, body]) };
  const fetch = async (/** @type {AbortSignal} */ signal) => {
    const found = await pixels(route, body, signal);
    const scale = scaleOf(background, found.summary.raster.quantiles ?? {});
    return { ...found, ...names, call: { route, body }, background, exact: frame.exact, partial, scale };
  };
  return { ...names, fetch };
}
