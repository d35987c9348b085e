/** What lies under every background: the cells, and on a map the land. */
/** @import {Ground} from "../types.js" */
/** @import {View} from "../plane/view.js" */
import { placeText } from "../text/places.js";
import { ofNetwork, pixels, withQuery } from "./analyses.js";
import { json } from "./api.js";
import { wholeFrame } from "./frames.js";

/** A virtual network has a node in every cell. @param {View} view */
export function groundRequest(view) {
  const { space, window } = view;
  if (space.network.name === null) return null;
  const route = withQuery(ofNetwork("ground"), wholeFrame(view)?.query ?? { axes: space.axes.join(), size: "64" });
  const coasts = space.map ? withQuery("coasts", { window: placeText(window) }) : null;
  /** @param {AbortSignal} signal @returns {Promise<Ground>} */
  const fetch = async (signal) => ({
    pixels: await pixels(route, undefined, signal),
    outlines: coasts && (await json(coasts, { signal })),
  });
  return { request: [route, coasts], fetch };
}
