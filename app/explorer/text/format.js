/** Numbers and places as people read and type them. */
/** @import {Box, Place} from "../types.js" */

/** @param {number} count */
export const whole = (count) => count.toLocaleString("en");

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} value */
export const resistance = (value) =>
  value < 1e7
    ? value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
    : power(Math.log10(value));

/** @param {number} value @param {number} digits */
export const figure = (value, digits) =>
  value && (value < 1e-3 || value >= 1e9)
    ? value.toExponential(digits - 1)
    : value.toLocaleString("en", { maximumSignificantDigits: digits });

const UNITS = Object.entries({ years: 31_557_600, days: 86_400, h: 3_600, min: 60 });

/** @param {number} time @param {string | null} [unit] "s", or none that is known. */
export function duration(time, unit) {
  const [name, size] = UNITS.find(([, size]) => time >= 2 * size) ?? ["s", 1];
  return unit ? `${figure(time / size, 4)} ${name}` : `t = ${figure(time, 4)}`;
}

/** A number from its logarithm, since a count of paths can pass every double. @param {number} log10 */
export function power(log10) {
  const exponent = Math.floor(log10 - Math.log10(0.9995)); // 9.996 rounds up to the next power
  const raised = [...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]).join("");
  return `${(10 ** (log10 - exponent)).toFixed(2)} × 10${raised}`;
}

/** @param {Place} place */
export const placeText = (place, gap = "") =>
  (Array.isArray(place) ? [place] : [place.low, place.high])
    .map((point) => point.join(`,${gap}`))
    .join(`${gap}:${gap}`);

/** "x,p" or "x0,p0:x1,p1"; null for anything else. @param {string} text @returns {Place | null} */
export function readPlace(text) {
  const corners = text
    .replace(/^\s*box:|[()[\]]/g, "")
    .replaceAll("−", "-")
    .split(":")
    .map((corner) =>
      corner
        .split(/[\s,;]+/)
        .filter(Boolean)
        .map(Number),
    );
  if (corners.length > 2 || !corners.every((point) => point.length === 2 && point.every(Number.isFinite))) return null;
  return corners.length === 1 ? corners[0] : { low: corners[0], high: corners[1] };
}

/** @param {string} text @returns {Box | null} */
export function readBox(text) {
  const place = readPlace(text);
  return Array.isArray(place) ? null : place;
}
