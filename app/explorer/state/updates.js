/** Keeps what is shown in step with the state, asking the service only for what has changed. */
/** @import {Answer, Call, Ground, Question, Raster, Sets, State, Summary} from "../types.js" */
import { isSet } from "../geometry/boxes.js";
import { Space } from "../geometry/space.js";
import { View } from "../plane/view.js";
import { result, summary } from "../requests/analyses.js";
import { feedbackRequest } from "../requests/feedback.js";
import { fieldRequest, passageCall, tooLargeForFields } from "../requests/fields.js";
import { groundRequest } from "../requests/ground.js";
import { layersRequest } from "../requests/layers.js";
import { firstEnds, foundSets, naiveCall, questionOf, refuseRegularEnds } from "../requests/questions.js";
import { RequestSlot, pause } from "../requests/queue.js";
import { fits } from "../text/places.js";
import { background, backgroundName, change, show, display, state } from "./model.js";
import { loadNetworks, stored } from "./networks.js";

// Work on the whole network starts this late, so that in a drag it never reaches the service.
const REST_MS = 120;

/** @type {RequestSlot<Partial<State>>} */
const ends = new RequestSlot("ends", (found, questProblem) => {
  show({ questProblem });
  if (found) change(found);
});
/** @type {RequestSlot<Sets>} */
const sets = new RequestSlot("sets", (found, questProblem) => {
  show({ questProblem });
  if (!found) return;
  display.sets.set(found.cells.length, found);
  change();
});
/** @type {RequestSlot<{answer: Answer, raster?: Raster}>} */
const quests = new RequestSlot("quest", (found, questProblem) => {
  show({ answer: null, ...found, questProblem });
  queueMicrotask(update);
});
/** The last ground stands in until that of a new window comes. @type {RequestSlot<Ground>} */
const grounds = new RequestSlot("ground", (ground, groundProblem) => {
  show({ groundProblem, ...(ground && { ground }) });
  if (ground) update();
});
/** @type {RequestSlot<Raster>} */
const rasters = new RequestSlot("background", (raster, rasterProblem) => {
  show({ rasterProblem, ...(raster && { raster }), ...(rasterProblem && { raster: null }) });
  if (raster) update();
});
/** @type {RequestSlot<Summary>} */
const surfers = new RequestSlot("naive", (naive, naiveProblem) => show({ naive, naiveProblem }));
/** @type {RequestSlot<Summary>} */
const passages = new RequestSlot("passage", (passage, passageProblem) => show({ passage, passageProblem }));
const slots = [ends, sets, quests, grounds, rasters, surfers, passages];

export const questPending = () => ends.busy || sets.busy || quests.busy;
export const backgroundPending = () => rasters.busy || grounds.busy;
export const naivePending = () => surfers.busy || questPending();
export const passagePending = () => passages.busy;

function currentSpace() {
  const network = stored(state.network);
  const named = network ? new Space(network, String(network.name), state.axes) : null;
  const space = state.network === null ? Space.virtual(state.K, state.M) : named;
  if (space?.key !== display.space?.key) {
    for (const slot of slots) slot.clear();
    show({ space, ground: null, sets: new Map(), raster: null, cursor: null });
    queueMicrotask(change); // the panels drop what they hold of another network, and note this one
  }
  return display.space;
}

/** An address may have places with other axes than the network's. @param {Space} space */
function dropMisfits({ network }) {
  const count = network.axes.length;
  for (const end of /** @type {const} */ (["a", "b"])) if (state[end] && !fits(state[end], count)) state[end] = null;
  if (!state.avoid.every((shape) => fits(shape, count))) state.avoid = state.avoid.filter((each) => fits(each, count));
}

export function update() {
  const space = display.networks && currentSpace();
  if (!space) return;
  dropMisfits(space);
  const ground = groundRequest(new View(space));
  if (ground) grounds.submit(ground.request, ground.fetch, display.dragging);

  const asked = questionOf(space);
  if (!asked) return completeQuestion(space);
  ends.clear();
  sets.clear();
  const places = { a: state.a, b: state.b };
  quests.submit([asked, display.insisting], (signal) => answerOf(space, asked, places, signal), display.dragging);

  // In a drag the answer lags behind the pointer, and all else on the page keeps to the answer.
  const question = display.answer?.question ?? asked;
  requestBackground(space, question);
  requestNumbers(surfers, naiveCall(space, display.answer));
  const solvable = !tooLargeForFields(space) && !display.questProblem;
  requestNumbers(passages, solvable ? passageCall(space, question, display.answer) : null);
}

/** It lacks an end, or the cells of a set that is one. @param {Space} space */
function completeQuestion(space) {
  for (const slot of [quests, rasters, surfers, passages]) slot.clear();
  show({ raster: null });
  const set = [state.a, state.b].filter(isSet).find(({ of }) => !display.sets.has(of));
  if (set) sets.submit(set.of, (signal) => foundSets(new View(space), set.of, signal));
  else ends.submit([state.a, state.b], (signal) => firstEnds(space, signal));
}

/**
 * In a drag it brings its layers along, so that the two change together.
 * @param {Space} space @param {Question} question @param {Answer["places"]} places @param {AbortSignal} signal
 */
async function answerOf(space, question, places, signal) {
  if (!display.insisting) await refuseRegularEnds(space, question, signal);
  const answer = { question, places, quest: await result("quest", question, signal) };
  const quick = display.dragging && background().values === "levels" && backgroundName() !== "naive";
  const wanted = quick && layersRequest(new View(space), question, answer);
  if (!wanted || wanted.request === display.raster?.request) return { answer };
  // If they fail, their own slot tries again and says why.
  return wanted.fetch(signal).then(
    (raster) => ({ answer, raster }),
    () => ({ answer }),
  );
}

/** @param {Space} space @param {Question} question */
function requestBackground(space, question) {
  const { answer, raster, dragging } = display;
  const { values, feedback } = background();
  const requestOf = feedback ? feedbackRequest : values === "levels" ? layersRequest : fieldRequest;
  const wanted = values && requestOf(new View(space), question, answer);
  const sameSubject = raster?.subject === wanted?.subject;
  if (raster && !sameSubject) show({ raster: null });
  if (!wanted || wanted.request === raster?.request) return rasters.clear();
  const work = async (/** @type {AbortSignal} */ signal) => {
    if (dragging && !sameSubject) await pause(REST_MS);
    return wanted.fetch(signal);
  };
  rasters.submit(wanted.request, work, dragging && sameSubject);
}

/** @param {RequestSlot<Summary>} slot @param {Call | null} call */
function requestNumbers(slot, call) {
  if (call) slot.submit(call, (signal) => pause(REST_MS).then(() => summary(call, signal)));
  else slot.clear();
}

/** Ask for everything again. */
export function retry() {
  for (const slot of slots) slot.clear();
  update();
  return loadNetworks();
}
