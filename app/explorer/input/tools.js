/** What a click or a drag does, whether it comes from a pointer or from keys. */
/** @import {Box, Point} from "../types.js" */
/** @import {Grid} from "../state/grid.js" */
import { changeQuestion, show, display, state } from "../state/model.js";

export const drawsBox = () => display.tool === "target" || display.tool === "avoid";

/** @param {Grid} grid @param {string} end "a" or "b" @param {Point} point */
export const place = (grid, end, point) => changeQuestion({ [end]: grid.centred(point) });

/** @param {Box} box */
export function useBox(box) {
  changeQuestion(display.tool === "avoid" ? { avoid: [...state.avoid, box] } : { b: box });
  show({ draft: null });
}
