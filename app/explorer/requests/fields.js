/** The transport analyses as backgrounds, and the passage's numbers. Each solves on the whole network. */
/** @import {Answer, Call, Question, RasterRequest} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
/** @import {View} from "../plane/view.js" */
import { clamp } from "../geometry/boxes.js";
import { BACKGROUNDS } from "../state/backgrounds.js";
import { background, backgroundName, chosenPath, display, state } from "../state/model.js";
import { MOST_CELLS, wholeFrame } from "./frames.js";
import { endsOf } from "./questions.js";
import { rasterRequest } from "./rasters.js";

// Beyond these a solve takes many seconds.
const MOST_NODES = 400_000;
const MOST_AGES = 40;
const BROWSERS_CALENDARS = [null, "standard", "gregorian", "proleptic_gregorian"];

/** Currents are followed date by date, however many there are. @param {Space} space */
export const tooLargeForFields = ({ network, currents, grid }) =>
  !currents && (network.nodes > MOST_NODES || grid.counts[0] * grid.counts[1] > MOST_CELLS);

/** On a dated network: when things leave A, and when something is found in B. Null until the quest says so. */
export const departure = () => state.start ?? chosenPath()?.dates?.[0] ?? null;
export const arrival = () => state.end ?? chosenPath()?.dates?.at(-1) ?? null;

/**
 * How far to look from the departure, or back from the find: as far as was asked, unless the data end before.
 * In a calendar that the browser lacks, it is left to the service to say so.
 * @param {Space} space @param {string} name The background.
 */
function spanFor({ network }, name) {
  const [wanted, from, timeline] = [
    state.duration ?? 0,
    name === "origin" ? arrival() : departure(),
    network.recipe.timeline,
  ];
  if (from === null || timeline?.kind !== "finite" || !BROWSERS_CALENDARS.includes(timeline.calendar)) return wanted;
  const time = timeline.calendar ? Date.parse(`${from}`.replace(/T[\d:]+$/, "$&Z")) / 1000 : Number(from);
  const left = name === "origin" ? time - timeline.first : timeline.last - time;
  return left > 0 ? Math.min(wanted, left) : wanted;
}

/** The first and the last position of a cloud's slider, and the links from one to the next. @param {Space} space */
export function agesOf(space) {
  if (!space.dated) return { first: 0, last: MOST_AGES, stride: 1 };
  const links = Math.ceil(spanFor(space, backgroundName()) / (space.network.link_time ?? 1) - 1e-9);
  const stride = Math.ceil(links / MOST_AGES) || 1;
  return { first: 1, last: Math.max(Math.ceil(links / stride), 1), stride };
}

/** How far the cloud has gone. @param {Space} space */
function ageOf(space) {
  const { first, last, stride } = agesOf(space);
  const level = clamp(state.level ?? last, first, last);
  if (!space.dated) return { steps: level };
  return { duration: Math.min(level * stride * (space.network.link_time ?? 1), spanFor(space, backgroundName())) };
}

/**
 * What a dated network needs to know of the time. Null while that is unknown.
 * @param {Space} space @param {string} name
 */
function datesFor(space, name) {
  if (name === "origin") return arrival() === null ? null : { end: arrival() };
  if (departure() === null) return null;
  return name === "cloud" ? { start: departure() } : { start: departure(), duration: spanFor(space, name) };
}

/**
 * @param {Space} space @param {string} name @param {Question} question @param {Answer | null} answer
 * @returns {Call | null}
 */
function fieldCall(space, name, question, answer) {
  const { route = "", takes = [], absorbs } = BACKGROUNDS[name];
  const dates = space.dated ? datesFor(space, name) : {};
  // These analyses would move an end out of an island as the quest does, but not out of an avoided region.
  const ends = question.avoid && answer && !space.currents ? endsOf(answer) : question;
  const places = Object.fromEntries(takes.map((end) => [end, ends[end]]));
  const options = { ...dates, ...(name === "sets" && { k: state.sets }), ...(absorbs && { absorb: question.avoid }) };
  return dates && { route, body: { network: question.network, ...places, ...options, snap: true } };
}

/** @param {Space} space @param {Question} question @param {Answer | null} answer */
export const passageCall = (space, question, answer) => fieldCall(space, "passage", question, answer);

/** @param {View} view @param {Question} question @param {Answer | null} answer @returns {RasterRequest | null} */
export function fieldRequest(view, question, answer) {
  const { space } = view;
  const { shows, checks, ages, values } = background();
  const call = tooLargeForFields(space) ? null : fieldCall(space, backgroundName(), question, answer);
  // Only a cloud's own numbers are shown, and only at rest is there time to read what the real system gives.
  const check = checks && { check: Boolean(ages) && !display.spreading };
  const per = values === "amount" && !space.gridded ? "area" : undefined;
  return (
    call &&
    rasterRequest(call, wholeFrame(view), { background: shows, per, moment: { ...(ages && ageOf(space)), ...check } })
  );
}
