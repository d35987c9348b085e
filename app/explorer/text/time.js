/** Times and dates. Where a network's links stand for a time, the page gives every time in its unit. */
/** @import {Network, When} from "../types.js" */
import { figure, whole, withNoun } from "./format.js";

/** @type {[string, number][]} */
const UNITS = [
  ["day", 86_400],
  ["hour", 3_600],
  ["minute", 60],
];
const YEAR = 31_557_600;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** The largest unit of which a time is at least 2, with its length. @param {Network} network @param {number} time */
export function unitFor(network, time) {
  if (!network.time_unit) return { name: "time unit", size: 1 };
  const [name, size] =
    time >= 10 * YEAR ? ["year", YEAR] : (UNITS.find(([, size]) => time >= 2 * size) ?? ["second", 1]);
  return { name, size };
}

/** @param {Network} network @param {number} time @param {number} like A time whose unit to use. */
export function timeText(network, time, like = time) {
  const { name, size } = unitFor(network, like || (network.link_time ?? 0));
  return withNoun(figure(time / size, 4), name);
}

/** So many links, as a time if they stand for one. @param {Network} network @param {number} steps */
export function stepsText(network, steps, like = steps) {
  const { link_time } = network;
  if (link_time) return timeText(network, steps * link_time, like * link_time);
  return withNoun(Number.isInteger(steps) ? whole(steps) : figure(steps, 4), "step");
}

/** A date may be of any calendar, so it is handled as text. @param {When} date */
export function dateText(date, short = false) {
  if (typeof date === "number") return `t = ${figure(date, 6)}`;
  const day = `${Number(date.slice(8, 10))} ${MONTHS[Number(date.slice(5, 7)) - 1]}`;
  const clock = date.slice(11, 16);
  return short ? day : `${day} ${date.slice(0, 4)}${clock && clock !== "00:00" ? ` ${clock}` : ""}`;
}
