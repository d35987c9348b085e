/** A background's values as text. */
/** @import {Raster} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { BACKGROUNDS } from "../state/backgrounds.js";
import { figure, percent } from "./format.js";
import { stepsText, timeText } from "./time.js";

/** Off a grid, cells differ in size, and what adds up over them is given for a unit of it. @param {Space} space */
function perSize({ gridded, map, line }) {
  if (gridded) return "";
  return map ? " per km²" : ` per unit of ${line ? "length" : "area"}`;
}

/**
 * With its unit, and with enough digits to tell the ends of its scale apart.
 * @param {Space} space @param {Raster} raster @param {number} value
 */
export function valueText(space, { background, scale, summary }, value) {
  const { least, top } = scale;
  const { values } = BACKGROUNDS[background];
  const { time } = summary.raster;
  if (values === "time" && time) return timeText(space.network, value * time, top * time);
  if (values === "time" || values === "levels") return stepsText(space.network, value, top);
  if (values === "compass") return `${Math.round(value)}°`;
  if (background === "chance") return percent(value);
  const digits = top > least ? Math.min(3 + Math.max(0, Math.round(Math.log10(top / (top - least)))), 8) : 3;
  return figure(value, digits) + (values === "amount" ? perSize(space) : "");
}

/** The labels at the two ends of its colours. @param {Space} space @param {Raster} raster */
export function scaleEnds(space, raster) {
  const { least, top, most, kind, floor } = raster.scale;
  const [[low], [high, ...unit]] = [least, top].map((value) => valueText(space, raster, value).split(" "));
  const goesLower = Math.max(raster.summary.raster.quantiles?.[0] ?? least, floor) < least;
  const upper = [high + (most > top ? "+" : ""), ...unit, ...(kind === "log" ? ["(log scale)"] : [])];
  return [(goesLower ? "≤ " : "") + low, upper.join(" ")];
}
