/** What went wrong or needs saying: each a plain sentence, with a way on. */
/** @import {Answer, Box, Place, Shape} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
/** @import {Problem} from "../requests/api.js" */
import { button, dialog, element, input, isNew, part, write } from "../dom.js";
import { boxBetween, isBox } from "../geometry/boxes.js";
import { ENDS } from "../plane/marks.js";
import { access } from "../requests/api.js";
import { tooLargeForFields } from "../requests/fields.js";
import { tooFineForNaive } from "../requests/questions.js";
import { DEFAULTS } from "../state/address.js";
import { background, backgroundName, change, changeQuestion, navigate, show, display, state } from "../state/model.js";
import { openNetwork, defaultNetwork } from "../state/networks.js";
import { retry } from "../state/updates.js";
import { counted } from "../text/format.js";
import { problemText, warningText } from "../text/messages.js";

/** @typedef {[label: string, act: () => void]} Way */
/** @typedef {[sentence: string, ...ways: Way[]]} Notice */

const PASSING = ["lost", "intercepted", "busy", "cancelled", "replaced", "internal_error", "network_not_found"];

/** @type {Way} */
const START_OVER = [
  "Start over",
  () => navigate({ ...DEFAULTS, network: display.space?.network.name ?? defaultNetwork() }),
];
/** @type {Way} */
const CORRIDOR = ["Show the corridor", () => navigate({ background: "intersection", level: null })];
/** @type {Way} */
const STOP_AVOIDING = ["Stop avoiding", () => changeQuestion({ avoid: [] })];

/** @type {Way} */
const COARSEST = ["Use a coarser grid", () => changeQuestion({ M: DEFAULTS.M })];
/** @type {Way} */
const INSIST = [
  "Search all the same",
  () => {
    show({ insisting: true });
    change();
  },
];

/** @param {Problem} problem @param {Way[]} ways What to offer if the request itself is at fault. @returns {Notice} */
function noticeOf(problem, ...ways) {
  const { code } = problem;
  if (code === "unauthorized") {
    const sentence = access.key ? "That key was not accepted." : "This service is private, and needs its key.";
    return [sentence, ["Enter the key", () => dialog("unlock").showModal()]];
  }
  if (code === "cell_not_in_network" && state.avoid.length)
    return ["The avoided regions leave no cell at all.", STOP_AVOIDING];
  return PASSING.includes(code) ? [problemText(problem), ["Try again", retry]] : [problemText(problem), ...ways];
}

/** @returns {Way[]} */
function cheaperOptions() {
  const { k, slack } = DEFAULTS;
  if (display.insisting) return [COARSEST];
  if (state.apart) return [["List the next best paths instead", () => changeQuestion({ apart: null })]];
  if (state.k > k || state.slack !== null) return [["Ask for less", () => changeQuestion({ k, slack })]];
  return [state.network === null && state.M > DEFAULTS.M ? ["Use a coarser grid", coarsen] : START_OVER];
}

const coarsen = () => changeQuestion({ M: Math.max(DEFAULTS.M, Math.min(3200, 2 * Math.round(state.M / 8))) });

/** @param {Space} space @param {Answer} answer @returns {Notice[]} */
function answerNotices(space, { question, quest }) {
  /** @type {Notice[]} */
  const notices = [];
  for (const end of ENDS) {
    const [asked, echo, name] = [question[end], quest[end], end.toUpperCase()];
    if (!("cell" in echo)) continue;
    if (echo.mirrored)
      notices.push([`${name} is shown at its mirror image, which this network takes as the same state.`]);
    if (!echo.snap_distance) continue;
    let where = space.currents ? "is on land, or beyond the data" : "is in a cell that was never visited";
    if (space.islands) where = "is in an island, which chaotic motion never enters";
    if (!Array.isArray(asked)) where = "holds no cell that a path may use";
    else if (space.covers(question.avoid ?? [], asked)) where = "is in an avoided region";
    const go = () => changeQuestion({ [end]: space.rounded(echo.center) });
    notices.push([`${name} ${where}, so the nearest cell outside stands in for it.`, [`Move ${name} there`, go]]);
  }
  if (!quest.paths.length) {
    const swap = () => changeQuestion({ a: state.b, b: state.a });
    /** @type {Way[]} */
    const anyDate = question.start ? [["Try every date", () => changeQuestion({ start: null })]] : [];
    const from = question.start ? "from that date until the data end" : "on this network";
    notices.push(
      question.avoid
        ? ["No path leads from A to B outside the avoided regions.", STOP_AVOIDING]
        : [`No path leads from A to B ${from}.`, ...anyDate, ["Swap A and B", swap], START_OVER],
    );
  }
  for (const { code, detail } of quest.warnings) if (code !== "not_optimal") notices.push([warningText(detail)]);
  return notices;
}

/**
 * A box whose first corner lies beyond its second goes the other way round.
 * @param {Space} space @returns {Notice[]}
 */
function wrapNotices({ network }) {
  /** @param {string} name @param {Place | null} place @param {(box: Box) => void} use @returns {Notice[]} */
  const check = (name, place, use) => {
    if (!isBox(place)) return [];
    const axes = network.axes.filter((_, axis) => place.low[axis] > place.high[axis]);
    if (!axes.length) return [];
    const wraps = axes.every((axis) => network.periodic[network.axes.indexOf(axis)]);
    const how = wraps ? "so it wraps around the edge" : "where the plane doesn’t wrap";
    const sentence = `${name} runs from high to low in ${axes.join(" and ")}, ${how}.`;
    return [[sentence, ["Take the box between its corners", () => use(boxBetween(place))]]];
  };
  /** @param {Shape} old @param {Box} box */
  const swapped = (old, box) => state.avoid.map((one) => (one === old ? box : one));
  return [
    ...ENDS.flatMap((end) => check(end.toUpperCase(), state[end], (box) => changeQuestion({ [end]: box }))),
    ...state.avoid.flatMap((old) =>
      check("An avoided region", old, (box) => changeQuestion({ avoid: swapped(old, box) })),
    ),
  ];
}

/** @returns {Notice[]} */
function notices() {
  const { networks, space, answer, raster, serviceProblem, questProblem, rasterProblem, groundProblem } = display;
  if (serviceProblem) return [noticeOf(serviceProblem, ["Try again", retry])];
  if (!networks) return [];
  if (!space) {
    return [
      [`The network “${state.network}” is not stored here.`, ["Open another", () => openNetwork(defaultNetwork())]],
    ];
  }
  const found = wrapNotices(space);
  if (found.length && questProblem?.message.includes("doesn't wrap")) return found;
  if (display.replaced) found.unshift([`“${state.network}” was replaced by another network. This is the new one.`]);
  if (questProblem?.code === "regular_region") return [...found, [questProblem.message, COARSEST, INSIST]];
  if (questProblem)
    return [
      ...found,
      noticeOf(questProblem, ...(questProblem.code === "limit_exceeded" ? cheaperOptions() : [START_OVER])),
    ];
  if (answer) found.push(...answerNotices(space, answer));
  const plainer = backgroundName() === "intersection" ? cheaperOptions() : space.dated ? [] : [CORRIDOR];
  if (rasterProblem) found.push(noticeOf(rasterProblem, ...plainer));
  if (groundProblem && groundProblem.message !== rasterProblem?.message) found.push(noticeOf(groundProblem));
  const told = [rasterProblem?.message, groundProblem?.message];
  for (const [who, problem] of Object.entries({ naive: display.naiveProblem, random: display.passageProblem })) {
    if (!problem || told.includes(problem.message)) continue;
    const [sentence, ...ways] = noticeOf(problem);
    const lack =
      space.currents && who === "random" ? "No chance of arriving is known." : `No numbers for the ${who} surfer.`;
    found.push([PASSING.includes(problem.code) ? sentence : `${lack} ${sentence}`, ...ways]);
    told.push(problem.message);
  }
  if (backgroundName() === "naive" && tooFineForNaive(space)) {
    found.push([
      "On a grid this fine the naive surfer would take millions of steps.",
      ["Use a coarser grid", coarsen],
      CORRIDOR,
    ]);
  }
  if (background().route && tooLargeForFields(space)) {
    const sentence = "This network is too large for the page to solve on. Use a coarser grid, or the command line.";
    found.push([sentence, CORRIDOR]);
  }
  const ofField = background().route ? raster?.summary.warnings : [];
  const said = new Set(answer?.quest.warnings.map(({ code }) => code));
  for (const { code, detail } of [...(ofField ?? []), ...(display.passage?.warnings ?? [])]) {
    if (!said.has(code)) found.push([warningText(detail)]);
    said.add(code);
  }
  return found;
}

/** @returns {Notice[]} */
function jobNotices() {
  if (!display.jobNews) return [];
  const { text, network, warnings = [], reopen } = display.jobNews;
  const dismiss = () => show({ jobNews: null });
  const open = () => {
    dismiss();
    openNetwork(network ?? null);
  };
  /** @type {Way[]} */
  const ways = network ? [["Open it", open]] : reopen ? [["Change the options", reopen]] : [];
  return [[text, ...ways, ["OK", dismiss]], ...warnings.map((sentence) => /** @type {Notice} */ ([sentence]))];
}

/** @type {Notice[]} */
let current = [];
/** They may lie over a part of the page, and can be put away until there is a new one. */
let collapsed = false;

export function paintNotices() {
  // An analysis may repeat a warning of the import.
  current = [...new Map([...jobNotices(), ...notices()].map((notice) => [notice[0], notice])).values()];
  const news = isNew("notices", JSON.stringify(current));
  collapsed &&= !news;
  part("dock").classList.toggle("folded", collapsed);
  part("dock").classList.toggle("empty", !current.length);
  Object.assign(button("fold"), { hidden: !current.length, ariaExpanded: String(!collapsed) });
  write("fold", collapsed ? `Show ${counted(current.length, "notice")}` : "Hide");
  if (!news) return;
  const boxes = current.map(([sentence, ...ways], n) => {
    // Looked up on the click: the same words may by then stand for a newer answer.
    const act = (/** @type {number} */ way) => /** @type {Way} */ (current[n][way + 1])[1]();
    const buttons = ways.map(([label], way) => element("button", { onclick: () => act(way) }, label));
    return element("p", { className: "notice" }, element("span", {}, sentence), ...buttons);
  });
  part("notices").replaceChildren(...boxes);
}

export function startNotices() {
  part("unlock-form").onsubmit = () => {
    access.key = input("unlock-key").value.trim();
    dialog("unlock").close();
    retry();
  };
  addEventListener("online", retry);
  button("fold").onclick = () => {
    collapsed = !collapsed;
    show();
  };
  const makeRoom = () => document.documentElement.style.setProperty("--dock", `${part("dock").offsetHeight}px`);
  new ResizeObserver(makeRoom).observe(part("dock"));
}
