/** Values as colours. */
/** @import {Scale} from "../types.js" */
import { colour } from "../dom.js";
import { clamp } from "../geometry/boxes.js";

const SHADES = 256;
// After Paul Tol's qualitative schemes. The first six stay apart with any common colour blindness.
const CLASSES = [
  ...["#4477aa", "#ccbb44", "#228833", "#aa3377", "#66ccee", "#ee6677", "#332288", "#44aa99", "#999933", "#882255"],
  ...["#bbccee", "#ee8866", "#aaaa00", "#ffaabb", "#117733", "#aa4499", "#99ddff", "#663333", "#cceebb", "#555555"],
];

/** @param {number} set */
export const classColour = (set) => CLASSES[set % CLASSES.length];

/** The colours along a scale, from its least value. @param {Scale} scale */
export function stopsOf({ kind, reversed }) {
  if (kind === "signed") return ["#2a58a6", "#8fb8de", "#f4f2ec", "#e8b45a", "#9a5a0a"];
  if (kind === "compass") return ["#4477aa", "#44aa99", "#ccbb44", "#aa3377", "#4477aa"];
  return [0, 1, 2, 3, 4].map((n) => colour(`ramp-${reversed ? 4 - n : n}`));
}

/** @param {string} hex */
const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** Four bytes as one pixel. @param {number[]} rgb */
const packed = (rgb, alpha = 255) => new Uint32Array(Uint8ClampedArray.from([...rgb, alpha]).buffer)[0];

/** @param {string} hex */
export const pixelOf = (hex, alpha = 255) => packed(channels(hex), alpha);

/** From 0 to 1. @param {Scale} scale @param {number} value */
export function shadeOf({ least, top, kind }, value) {
  const share = kind === "log" ? Math.log(value / least) / Math.log(top / least) : (value - least) / (top - least || 1);
  return clamp(share || 0, 0, 1);
}

/** @param {Scale} scale @returns {(value: number) => number} */
export function painterOf(scale) {
  if (scale.kind === "classes") {
    const classes = CLASSES.map((each) => pixelOf(each));
    return (value) => classes[value % classes.length];
  }
  const stops = stopsOf(scale).map(channels);
  const shades = Uint32Array.from({ length: SHADES }, (_, shade) => {
    const at = (shade / SHADES) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(at));
    return packed(from.map((value, channel) => value + (to[channel] - value) * (at % 1)));
  });
  return (value) => shades[Math.floor(shadeOf(scale, value) * (SHADES - 1))];
}
