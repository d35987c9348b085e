/** Spots and boxes in a plane. */
/** @import {Box, Spot} from "../types.js" */

/** @template T @param {(axis: number) => T} along */
export const perAxis = (along) => [along(0), along(1)];

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** @param {Box} box @param {number[]} point */
export const contains = (box, point) => point.every((value, axis) => box.low[axis] <= value && value <= box.high[axis]);

/** @param {Box} box @returns {Spot} */
export const middle = (box) => perAxis((axis) => (box.low[axis] + box.high[axis]) / 2);

/** @param {Box} box */
export const spansOf = (box) => perAxis((axis) => box.high[axis] - box.low[axis]);

/** The box between two corners, whichever they are. @param {Box} box @returns {Box} */
export const boxBetween = ({ low, high }) => ({
  low: low.map((value, axis) => Math.min(value, high[axis])),
  high: low.map((value, axis) => Math.max(value, high[axis])),
});

/** @param {unknown} place @returns {place is Box} */
export const isBox = (place) => place instanceof Object && "low" in place;
/** @param {unknown} place @returns {place is import("../types.js").Circle} */
export const isCircle = (place) => place instanceof Object && "radius" in place;
/** @param {unknown} place @returns {place is import("../types.js").FoundSet} */
export const isSet = (place) => place instanceof Object && "set" in place;
