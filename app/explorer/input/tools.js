/** What a click or a drag does, whether it comes from a pointer or from keys. */
/** @import {Point, Shape, Spot} from "../types.js" */
/** @import {Space} from "../geometry/space.js" */
import { isCircle } from "../geometry/boxes.js";
import { nearestNode } from "../requests/cells.js";
import { RequestSlot } from "../requests/queue.js";
import { changeQuestion, show, display, state } from "../state/model.js";

export const drawsRegion = () => display.tool !== "a" && display.tool !== "b";

/** @type {RequestSlot<Record<string, Point>>} */
const picks = new RequestSlot("place", (found) => found && changeQuestion(found));

/** @param {Space} space @param {string} end "a" or "b" @param {Spot} spot */
export function place(space, end, spot) {
  if (space.projected) {
    // The service chooses along the axes that aren't shown.
    picks.clear();
    return picks.submit([end, spot], async (signal) => ({
      [end]: space.rounded((await nearestNode(space, spot, signal)).center),
    }));
  }
  const [point, old] = [space.pointAt(spot), end === "a" ? state.a : state.b];
  changeQuestion({ [end]: display.dragging && isCircle(old) ? { ...old, center: point } : point });
}

/**
 * The region that the tool makes of a drag.
 * @param {Space} space @param {Spot} from @param {Spot} to @returns {Shape}
 */
export const draftOf = (space, from, to) =>
  display.tool.startsWith("circle") ? space.circleThrough(from, to) : space.boxBetween(from, to);

/** @param {Shape} shape */
export function useRegion(shape) {
  const { tool } = display;
  changeQuestion(tool === "avoid" ? { avoid: [...state.avoid, shape] } : { [tool === "circle-a" ? "a" : "b"]: shape });
  show({ draft: null });
}
