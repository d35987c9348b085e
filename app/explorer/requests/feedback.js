/** A law of feedback as a background: its kicks or headings, and the time to go. */
/** @import {Feedback, RasterRequest} from "../types.js" */
/** @import {View} from "../plane/view.js" */
import { background, backgroundName, display } from "../state/model.js";
import { rasterRequest, scaleOf } from "./rasters.js";

const SHARES = [0, 0.01, 0.5, 0.99, 1];

/**
 * The reply has a value for each cell of the currents, and the ground says where each cell lies.
 * @param {Feedback} feedback @returns {RasterRequest | null}
 */
function fromReply({ call, found }) {
  const [ground, name] = [display.ground?.pixels, backgroundName()];
  if (!ground) return null;
  const times = (found.cell_time ?? []).map((time) => time ?? NaN);
  const byCell =
    name === "heading" ? times.map((time, cell) => (time > 0 ? (found.cell_heading?.[cell] ?? NaN) : NaN)) : times;
  const names = {
    subject: JSON.stringify([name, call]),
    request: JSON.stringify([name, call, ground.box, ground.shape]),
  };
  const fetch = async () => {
    const sorted = Float64Array.from(byCell.filter((value) => value >= 0)).sort();
    const quantiles = Object.fromEntries(
      SHARES.map((share) => [share, sorted[Math.round(share * (sorted.length - 1))] ?? 0]),
    );
    const summary = { ...ground.summary, raster: { ...ground.summary.raster, time: 1, quantiles } };
    const values = Float64Array.from(ground.values, (cell) => byCell[cell] ?? NaN);
    return {
      ...ground,
      ...names,
      values,
      summary,
      call,
      background: name,
      exact: true,
      partial: false,
      scale: scaleOf(name, quantiles),
    };
  };
  return { ...names, fetch };
}

/** A map's law has a grid of its own, which is asked for whole. @param {View} view @returns {RasterRequest | null} */
export function feedbackRequest({ space }) {
  const { feedback } = display;
  if (!feedback) return null;
  if (space.currents) return fromReply(feedback);
  const frame = { query: { axes: space.line ? undefined : space.axes.join() }, exact: true };
  return rasterRequest(feedback.call, frame, { background: background().shows, moment: { check: false } });
}
