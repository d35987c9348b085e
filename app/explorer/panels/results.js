/** The panel beside the plane: the chosen path, the quest's numbers, and the table of paths. */
/** @import {Path, Quest} from "../types.js" */
import { button, element, isNew, part, write } from "../dom.js";
import { changeQuestion, change, chosenPath, display, state } from "../state/model.js";
import { placeholders, questPending } from "../state/updates.js";
import { counted, duration, power, resistance, whole } from "../text/format.js";

/** @param {Path} path */
function row({ rank, length, resistance: value }) {
  const cells = [element("button", { ariaLabel: `Path ${rank}` }, `${rank}`), resistance(value), whole(length)];
  return element(
    "tr",
    { onclick: () => change({ rank, step: null }) },
    ...cells.map((cell) => element("td", {}, cell)),
  );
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

/** @param {Quest | undefined} quest */
function paintNumbers(quest) {
  const missing = quest?.paths.length ? "too large" : "–";
  const [count, log10] = [quest?.path_count ?? null, quest?.log10_path_count ?? 0];
  const [size, longest, best] = [quest?.intersection_size ?? null, quest?.max_length ?? null, quest?.paths[0]];
  const time = best && quest?.link_time ? `, ${duration(best.length * quest.link_time, quest.time_unit)}` : "";
  write("erdos-number", quest?.erdos_number?.toLocaleString("en") ?? "–");
  write("within", longest === null ? "" : `of up to ${counted(longest, "step")}`);
  write("path-count", count === null ? missing : log10 < 12 ? whole(count) : power(log10));
  write("intersection-size", size === null ? missing : whole(size));
  write("intelligent", best ? counted(best.length, "step") + time : "–");
  const waiting = placeholders();
  write("mean-passage", display.passage?.mean ?? waiting.passage);
  write("chance", display.passage?.chance ?? (waiting.passage === "…" ? "…" : "–"));
  write("passage-rule", display.grid?.network.fold ? "mean, folded" : "mean time");
  write("naive", display.naive ?? waiting.naive);
  const fromBox = quest && !("cell" in quest.a);
  write("naive-rule", state.avoid.length ? "avoids nothing" : fromBox ? "from path 1’s start" : "just heads for B");
}

/** @type {Record<string, string | undefined>} */
const FAILURES = {
  lost: "No connection",
  intercepted: "No connection",
  unauthorized: "Key needed",
  limit_exceeded: "Over a limit",
  busy: "The service is busy",
  point_outside_grid: "Off the grid",
};

/** “No path” is an answer, and is said of nothing else. @param {Path | undefined} path */
function heading(path) {
  const problem = display.serviceProblem ?? display.questProblem;
  // Routes that keep apart are not the next best paths.
  if (path) return path.rank === 1 ? "Best path" : `${display.answer?.question.apart ? "Route" : "Path"} ${path.rank}`;
  if (display.answer) return "No path";
  if (questPending()) return "Searching…";
  if (problem) return FAILURES[problem.code] ?? "No answer";
  return !display.networks ? "Loading…" : display.grid ? "No answer" : "No network";
}

export function paintResults() {
  const [quest, path] = [display.answer?.quest, chosenPath()];
  part("results").ariaBusy = String(questPending() || !(display.networks || display.serviceProblem));
  write("chosen", heading(path));
  const figures = path ? `: resistance ${resistance(path.resistance)}, ${counted(path.length, "step")}` : "";
  write("brief", heading(path) + figures + (quest?.optimal === false ? " (not optimal)" : ""));
  write("resistance", path ? resistance(path.resistance) : "–");
  write("length", path ? whole(path.length) : "–");
  const beaten = Boolean(quest?.warnings.some(({ code }) => code === "not_optimal"));
  write("optimal", quest && path ? verdictOf(quest.optimal, beaten, path.rank) : "");
  part("verdict").dataset.optimal = String(quest?.optimal);

  button("lift").hidden = !path || state.slack === null || (quest?.optimal === true && !beaten);
  button("lift").onclick = () => changeQuestion({ slack: null });

  paintNumbers(quest);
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
