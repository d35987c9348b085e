/** Longitudes and latitudes, in degrees. */
/** @import {Box, Spot} from "../types.js" */
import { clamp, middle, spansOf } from "./boxes.js";

const RADIUS_KM = 6371.0088;
const RADIAN = Math.PI / 180;

/** The same meridian, as near as it gets to another. @param {number} longitude @param {number} other */
export const longitudeNear = (longitude, other) => longitude - 360 * Math.round((longitude - other) / 360);

/** A degree of longitude, in degrees of latitude, in the middle of a box. @param {Box} box */
export const squeezeIn = (box) => Math.max(Math.cos(middle(box)[1] * RADIAN), 0.2);

/** Along a great circle. @param {Spot} from @param {Spot} to */
export function kmBetween([x0, y0], [x1, y1]) {
  const haversine = (/** @type {number} */ degrees) => Math.sin((degrees * RADIAN) / 2) ** 2;
  const share = haversine(y1 - y0) + Math.cos(y0 * RADIAN) * Math.cos(y1 * RADIAN) * haversine(x1 - x0);
  return 2 * RADIUS_KM * Math.asin(Math.sqrt(share));
}

/** Where one gets to. @param {Spot} from @param {number} km @param {number} bearing In radians. @returns {Spot} */
export function destination([longitude, latitude], km, bearing) {
  const [arc, start] = [km / RADIUS_KM, latitude * RADIAN];
  const sine = Math.sin(start) * Math.cos(arc) + Math.cos(start) * Math.sin(arc) * Math.cos(bearing);
  const east = Math.sin(bearing) * Math.sin(arc) * Math.cos(start);
  return [longitude + Math.atan2(east, Math.cos(arc) - Math.sin(start) * sine) / RADIAN, Math.asin(sine) / RADIAN];
}

/**
 * A map around a box, with a margin, and with a width of 1 to `widest` heights.
 * @param {Box} box @param {number} widest
 */
export function mapAround(box, widest) {
  const [centre, squeeze] = [middle(box), squeezeIn(box)];
  const [across, up] = spansOf(box).map((span) => 1.06 * span);
  const width = Math.min(360, Math.max(across, up / squeeze));
  const height = Math.min(180, Math.max(up, (width * squeeze) / widest));
  const south = clamp(centre[1] - height / 2, -90, 90 - height);
  return { low: [centre[0] - width / 2, south], high: [centre[0] + width / 2, south + height] };
}

/** @param {number} degrees @param {number} axis @param {number} decimals */
export function degreesText(degrees, axis, decimals) {
  const value = Number((axis ? degrees : longitudeNear(degrees, 0)).toFixed(decimals));
  const hemisphere = value % 180 ? ["WE", "SN"][axis][Number(value > 0)] : "";
  return `${Math.abs(value).toFixed(decimals)}°${hemisphere}`;
}
