/** What stands beside a number: what the real system gave, and how sure the two are. */
/** @import {Interval, Network, Numbers, Summary} from "../types.js" */
import { percent } from "./format.js";
import { stepsText } from "./time.js";

/** @type {Record<string, string | undefined>} */
const SOURCES = { orbits: "real orbits", tracks: "in the tracks", particles: "real particles" };

/** @param {Numbers} observed */
export const sourceOf = (observed) => SOURCES[observed.source ?? "orbits"] ?? "observed";

/** Both ends, with their unit once if they share it. @param {string} low @param {string} high */
export function rangeText(low, high) {
  const unitOf = (/** @type {string} */ text) => text.replace(/^[^ %]+|s$/g, "");
  return `${unitOf(low) === unitOf(high) ? low.replace(/[ %].*/, "") : low} to ${high}`;
}

/** @param {Interval | undefined} interval @param {(value: number) => string} text */
function intervalText(interval, text) {
  const [low = null, high = null] = interval ?? [];
  if (low === null) return high === null ? "" : `up to ${text(high)}`;
  return high === null ? `${text(low)} or more` : low === high ? "" : rangeText(text(low), text(high));
}

/** @param {Summary} numbers @param {"probability" | "mean_steps"} name @param {(value: number) => string} text */
function remarksOn(numbers, name, text) {
  const own = intervalText(numbers[`${name}_interval`], text);
  const remarks = own ? [`95% interval: ${own}`] : [];
  const { observed } = numbers;
  const value = observed?.[name] ?? null;
  if (observed && value !== null) {
    const interval = intervalText(observed[`${name}_interval`], text);
    remarks.push(`${sourceOf(observed)}: ${text(value)}${interval && ` (${interval})`}`);
  } else if (observed && name === "mean_steps" && (numbers.mean_steps ?? null) !== null) {
    const why = observed.sticky ? "they stick, so no mean" : "too slow or rare to measure";
    remarks.push(`${sourceOf(observed)}: ${why}`);
  }
  return remarks.join("\n");
}

/**
 * A passage's mean time and chance, each with what stands beside it.
 * @param {Network} network @param {Summary} numbers
 */
export function passageTexts(network, numbers) {
  const { mean_steps = null, probability = 0 } = numbers;
  const time = (/** @type {number} */ steps) => stepsText(network, steps, mean_steps || steps);
  return {
    mean: mean_steps === null ? "never arrives" : time(mean_steps),
    meanRemarks: remarksOn(numbers, "mean_steps", time),
    chance: percent(probability),
    chanceRemarks: remarksOn(numbers, "probability", percent),
  };
}

/** How sure a measured chance and mean time are. @param {Network} network @param {Numbers} numbers */
export function intervalsText(network, { probability_interval, mean_steps_interval, mean_steps }) {
  const time = (/** @type {number} */ steps) => stepsText(network, steps, mean_steps || steps);
  const ranges = [intervalText(probability_interval, percent), intervalText(mean_steps_interval, time)].filter(Boolean);
  return ranges.join(", in ");
}

/** What has become of a cloud, where that is more than "all is left". @param {Summary} cloud */
export function fatesText({ fates, last_survival, observed }) {
  const share = (/** @type {number} */ value) => `${Number((100 * value).toFixed(1))}%`;
  const beside = (/** @type {number | undefined} */ value) =>
    observed && value !== undefined ? ` (${sourceOf(observed)}: ${share(value)})` : "";
  if (!fates) {
    const isWhole = [last_survival, observed?.last_survival].every((left) => (left ?? 1) > 0.9995);
    return isWhole ? "" : `${share(last_survival ?? 1)} of it is left${beside(observed?.last_survival)}.`;
  }
  const met = Object.keys(fates).filter((fate) => Math.max(fates[fate], observed?.fates?.[fate] ?? 0) >= 0.0005);
  const parts = met.map((fate) => {
    const name = fate.replace(/left_(.*)/, "left to the $1");
    return `${share(fates[fate])} ${name}${beside(observed?.fates?.[fate])}`;
  });
  return `${parts.join(", ")}.`;
}
