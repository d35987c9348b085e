/** Places as people read and type them. */
/** @import {Box, Place, Shape} from "../types.js" */
import { isBox, isCircle, isSet } from "../geometry/boxes.js";

/** @param {Place} place */
export function placeText(place, gap = "") {
  if (isSet(place)) return `set:${place.set}/${place.of}`;
  const text = (/** @type {number[]} */ point) => point.join(`,${gap}`);
  if (isCircle(place)) return `circle:${text(place.center)}${gap}:${gap}${place.radius}`;
  return isBox(place) ? `${text(place.low)}${gap}:${gap}${text(place.high)}` : text(place);
}

/** @param {string} text */
function readPoint(text) {
  const numbers = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(Number);
  return numbers.length && numbers.every(Number.isFinite) ? numbers : null;
}

/**
 * "x,p", "x0,p0:x1,p1", "circle:x,p:r" or "set:n/k"; null for anything else.
 * @param {string} text @returns {Place | null}
 */
export function readPlace(text) {
  const plain = text.replace(/^\s*box:|[()[\]]/g, "").replaceAll("−", "-");
  const [, set, of] = /^\s*set:\s*(\d+)\/(\d+)\s*$/i.exec(plain) ?? [];
  if (of) return Number(set) < Number(of) ? { set: Number(set), of: Number(of) } : null;
  const [, centre, radius, km] = /^\s*circle:(.*):\s*(\d*\.?\d+(?:e-?\d+)?)\s*(km)?\s*$/i.exec(plain) ?? [];
  const center = radius && readPoint(centre);
  if (center) return { center, radius: km ? `${radius}km` : Number(radius) };
  const [low, high, ...more] = plain.split(":").map(readPoint);
  if (!low || high === undefined) return low;
  return high?.length === low.length && !more.length ? { low, high } : null;
}

/** @param {string} text @returns {Shape | null} */
export function readShape(text) {
  const place = readPlace(text);
  return isBox(place) || isCircle(place) ? place : null;
}

/** @param {string} text @returns {Box | null} */
export function readWindow(text) {
  const place = readPlace(text);
  return isBox(place) && place.low.length === 2 ? place : null;
}

/** Whether it has a number for each of so many axes. @param {Place} place @param {number} axes */
export const fits = (place, axes) =>
  isSet(place) || (isBox(place) ? place.low : isCircle(place) ? place.center : place).length === axes;
