/** The panel beside the plane: the chosen path, the quest's numbers, and the table of paths. */
/** @import {Answer, Network, Path, Quest, Summary} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { button, element, isNew, part, write } from "../dom.js";
import { playing } from "../plane/orbits.js";
import { tooLargeForFields } from "../requests/fields.js";
import { hasNaiveSurfer, tooFineForNaive } from "../requests/questions.js";
import { changeQuestion, change, chosenPath, display, state } from "../state/model.js";
import { naivePending, passagePending, questPending } from "../state/updates.js";
import { counted, power, resistance, whole } from "../text/format.js";
import { passageTexts } from "../text/observed.js";
import { dateText, stepsText, timeText } from "../text/time.js";

/** How long a path takes, with its waits in the cells, where links stand for a time. @param {Path | Summary} path */
function lengthText(path) {
  const [network, best] = [display.space?.network, display.answer?.quest.paths[0]];
  return network?.link_time ? timeText(network, path.travel_time, best?.travel_time) : counted(path.length, "step");
}

/** @param {Path} path */
function row(path) {
  const { rank } = path;
  const length = display.space?.network.link_time ? lengthText(path) : whole(path.length);
  const cells = [element("button", { ariaLabel: `Path ${rank}` }, `${rank}`), resistance(path.resistance), length];
  const onclick = () => change({ rank, step: null });
  return element("tr", { onclick }, ...cells.map((cell) => element("td", {}, cell)));
}

/**
 * It is about the best path, whichever is chosen.
 * @param {boolean | null} optimal @param {boolean} beaten Whether the cap hides a cheaper path. @param {number} rank
 */
function verdictOf(optimal, beaten, rank) {
  if (optimal === null) return "A longer path may cost less.";
  if (optimal && beaten) return "Path 1 is optimal, but longer paths beat some of the others.";
  if (rank > 1) return optimal ? "✓ Path 1 is optimal." : "Path 1 is not optimal.";
  return optimal ? "✓ Optimal: no path costs less." : "Not optimal: a longer path wins.";
}

/** @param {Network | undefined} network @param {Quest | undefined} quest */
function paintCorridor(network, quest) {
  const missing = quest?.paths.length ? "too large" : "–";
  const [count, log10] = [quest?.path_count ?? null, quest?.log10_path_count ?? 0];
  const [size, longest, best] = [quest?.intersection_size ?? null, quest?.max_length ?? null, quest?.paths[0]];
  const fewest = quest?.erdos_number ?? null;
  const time = network?.link_time && fewest !== null ? ` (${stepsText(network, fewest)})` : "";
  write("erdos-number", fewest === null ? "–" : whole(fewest) + time);
  write("within", longest === null ? "" : `of up to ${counted(longest, "step")}`);
  write("path-count", count === null ? missing : log10 < 12 ? whole(count) : power(log10));
  write("intersection-size", size === null ? missing : whole(size));
  write("intelligent", best ? lengthText(best) : "–");
}

/** @param {Space | null} space */
function paintPassage(space) {
  const texts = space && display.passage && passageTexts(space.network, display.passage);
  const waiting = passagePending() ? "…" : "–";
  const duration = display.passage?.duration;
  const within = space?.dated && duration ? `within ${timeText(space.network, duration)}` : "";
  write("walker", space?.currents ? "Drifting there" : "Random surfer");
  const someFail = (display.passage?.probability ?? 1) < 0.9995;
  write("passage-rule", space?.network.fold ? "mean, folded" : someFail ? "mean of arrivals" : "mean time");
  write("mean-passage", texts?.mean ?? (space && tooLargeForFields(space) ? "network too large" : waiting));
  write("mean-remarks", texts?.meanRemarks ?? "");
  part("mean-passage").title = display.passage?.observed?.reason ?? "";
  write("chance-rule", within);
  write("chance", texts?.chance ?? waiting);
  write("chance-remarks", texts?.chanceRemarks ?? "");
}

/** @param {Space | null} space @param {Quest | undefined} quest */
function paintNaive(space, quest) {
  const { naive } = display;
  const waiting = space && tooFineForNaive(space) ? "grid too fine" : naivePending() ? "…" : "–";
  part("naive-row").hidden = Boolean(space && !hasNaiveSurfer(space));
  write("naive", !naive ? waiting : naive.reached ? lengthText(naive) : "never arrives");
  const measure = space?.network.link_time ? "travel_time" : "length";
  const isQuicker = naive?.reached && naive[measure] < (quest?.paths[0]?.[measure] ?? 0);
  write("naive-remarks", isQuicker ? `quicker, but with a resistance of ${resistance(naive.resistance)}` : "");
  const fromRegion = quest && !("cell" in quest.a);
  write("naive-rule", state.avoid.length ? "avoids nothing" : fromRegion ? "from path 1’s start" : "just heads for B");
}

/** Why the table is shorter than was asked. @param {Answer | null} answer */
function shortfallOf(answer) {
  const found = answer?.quest.paths.length;
  if (!found || found === answer.question.k) return "";
  const { apart, slack, k } = answer.question;
  if (apart) return `Only ${found} of the ${k}: no further route strays ${counted(apart, "cell")} from these.`;
  return `Only ${found} of the ${k}: there are no more${slack === undefined ? "" : " within the cap"}.`;
}

/** @type {Record<string, string | undefined>} */
const FAILURES = {
  lost: "No connection",
  intercepted: "No connection",
  unauthorized: "Key needed",
  limit_exceeded: "Over a limit",
  busy: "The service is busy",
  point_outside_grid: "Off the grid",
  regular_region: "In a regular region",
};

/** “No path” is an answer, and is said of nothing else. @param {Path | undefined} path */
function heading(path) {
  const problem = display.serviceProblem ?? display.questProblem;
  // Routes that keep apart are not the next best paths.
  if (path) return path.rank === 1 ? "Best path" : `${display.answer?.question.apart ? "Route" : "Path"} ${path.rank}`;
  if (display.answer) return "No path";
  if (questPending()) return "Searching…";
  if (problem) return FAILURES[problem.code] ?? "No answer";
  return !display.networks ? "Loading…" : display.space ? "No answer" : "No network";
}

/** @param {Quest | undefined} quest @param {Path | undefined} path */
function paintChosen(quest, path) {
  write("chosen", heading(path));
  const figures = path ? `: resistance ${resistance(path.resistance)}, ${lengthText(path)}` : "";
  const brief = heading(path) + figures + (quest?.optimal === false ? " (not optimal)" : "");
  write("brief", playing.orbits?.caption() ?? brief);
  write("resistance", path ? resistance(path.resistance) : "–");
  const [length, ...unit] = (path ? lengthText(path) : "– steps").split(" ");
  write("length", length);
  write("length-unit", unit.join(" "));
  const [leaves, arrives] = [path?.dates?.[0], path?.dates?.at(-1)];
  const best = state.start === null ? ", the best of all dates," : "";
  write(
    "dates",
    leaves === undefined || arrives === undefined
      ? ""
      : `Leaves on ${dateText(leaves)}${best} and arrives on ${dateText(arrives)}.`,
  );
  const beaten = Boolean(quest?.warnings.some(({ code }) => code === "not_optimal"));
  write("optimal", quest && path ? verdictOf(quest.optimal, beaten, path.rank) : "");
  part("verdict").dataset.optimal = String(quest?.optimal);
  button("lift").hidden = !path || display.answer?.question.slack === undefined || (quest?.optimal === true && !beaten);
  button("lift").onclick = () => changeQuestion({ slack: null });
}

export function paintResults() {
  const { space, answer } = display;
  const [quest, path] = [answer?.quest, chosenPath()];
  part("results").ariaBusy = String(questPending() || !(display.networks || display.serviceProblem));
  paintChosen(quest, path);
  for (const each of part("numbers").querySelectorAll(".undated"))
    each.toggleAttribute("hidden", Boolean(space?.dated));
  paintCorridor(space?.network, quest);
  paintPassage(space);
  paintNaive(space, quest);
  write("length-head", space?.network.link_time ? "Time" : "Length");
  write("shortfall", shortfallOf(answer));
  if (isNew("paths", quest)) {
    // The table keeps its room during a search, or the page would jump at every click.
    part("listing").style.minHeight = !quest && questPending() ? `${part("listing").offsetHeight}px` : "";
    part("paths").replaceChildren(...(quest?.paths ?? []).map(row));
  }
  if (isNew("path", path)) {
    part("paths")
      .querySelectorAll("button")
      .forEach((each, n) => (each.ariaPressed = String(n + 1 === path?.rank)));
  }
}
