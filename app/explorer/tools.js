/** What a click or a drag does, whether it comes from a pointer or from keys. */
/** @import {Box, Point} from "./types.js" */
/** @import {Grid} from "./grid.js" */
import { ask, show, shown, state } from "./model.js";

export const drawsBox = () => shown.tool === "target" || shown.tool === "avoid";

/** @param {Grid} grid @param {string} end "a" or "b" @param {Point} point */
export const place = (grid, end, point) => ask({ [end]: grid.centred(point) });

/** @param {Box} box */
export function useBox(box) {
  ask(shown.tool === "avoid" ? { avoid: [...state.avoid, box] } : { b: box });
  show({ draft: null });
}
