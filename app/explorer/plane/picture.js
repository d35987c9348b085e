/** The plane as a file: as it is on screen, with all that is needed to read it away from the page. */
/** @import {Key} from "../panels/legend.js" */
import { canvas, colour, element, font, input, part, penOf } from "../dom.js";
import { colourKeys, markKeys } from "../panels/legend.js";
import { background, display, state } from "../state/model.js";
import { placeText } from "../text/places.js";
import { stopsOf } from "./colours.js";
import { playing } from "./orbits.js";

const MARGIN = 12;
const LINE = 18;

/** @param {string} id */
const text = (id) => part(id).textContent ?? "";

/** @param {CanvasRenderingContext2D} pen @param {string} sentence @param {number} room */
function wrapText(pen, sentence, room) {
  const lines = [""];
  for (const word of sentence.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`.trim();
    if (pen.measureText(longer).width > room && lines.at(-1)) lines.push(word);
    else lines[lines.length - 1] = longer;
  }
  return lines;
}

/** Its title, and the lines under that. */
function captions() {
  const network = state.network ?? `Standard map, K = ${state.K}, M = ${state.M}`;
  const ends = `A: ${placeText(state.a ?? [], " ")} · B: ${placeText(state.b ?? [], " ")}`;
  const spread = background().ages || (state.level !== null && !input("level").disabled);
  const caveats = [...part("notices").querySelectorAll("span")].map((each) => each.textContent ?? "");
  const meaning = text("meaning") + (spread ? ` Shown ${text("level-text")}.` : "");
  const title = `${network} · ${playing.orbits?.caption() ?? text("brief")}`;
  const when = display.feedback ? text("race-status") : playing.orbits ? "" : text("dates");
  return [title, ends, when, meaning, text("fates"), ...caveats].filter(Boolean);
}

/** @param {CanvasRenderingContext2D} pen @param {number} y */
function drawScale(pen, y) {
  const [left, width] = [MARGIN + pen.measureText(text("least")).width + 6, 96];
  pen.fillText(text("least"), MARGIN, y);
  pen.fillText(text("most"), left + width + 6, y);
  const ramp = pen.createLinearGradient(left, 0, left + width, 0);
  if (display.raster) stopsOf(display.raster.scale).forEach((stop, n) => ramp.addColorStop(n / 4, stop));
  Object.assign(pen, { fillStyle: ramp }).fillRect(left, y - 5, width, 10);
}

/** @param {CanvasRenderingContext2D} pen @param {number} y @param {Key} key */
function drawKey(pen, y, { fill, line, meaning }) {
  pen.fillText(meaning, MARGIN + 22, y, canvas.clientWidth - 2 * MARGIN - 22);
  if (!fill) return Object.assign(pen, { fillStyle: line }).fillRect(MARGIN, y - 1, 16, 2.5);
  Object.assign(pen, { fillStyle: fill, strokeStyle: line ?? colour("line") }).fillRect(MARGIN, y - 5, 16, 10);
  pen.strokeRect(MARGIN, y - 5, 16, 10);
}

/** @returns {Promise<Blob | null>} */
export function picture() {
  const sheet = element("canvas", {});
  const [pen, scale, room] = [penOf(sheet), devicePixelRatio, canvas.clientWidth - 2 * MARGIN];
  const lines = captions().flatMap((caption, n) => {
    const style = { font: n ? font(12) : font(14, 700), fillStyle: colour(n ? "soft" : "ink") };
    return wrapText(Object.assign(pen, style), caption, room).map((line) => ({ line, style }));
  });
  const rows = [...markKeys(), ...colourKeys()].map((key) => (/** @type {number} */ y) => drawKey(pen, y, key));
  if (!part("scale").hidden) rows.push((y) => drawScale(pen, y));
  const top = MARGIN + LINE * lines.length;
  const bottom = top + canvas.clientHeight;
  Object.assign(sheet, { width: canvas.width, height: Math.round((bottom + LINE * rows.length + MARGIN) * scale) });
  Object.assign(pen, { fillStyle: colour("card"), textBaseline: "middle" }).fillRect(0, 0, sheet.width, sheet.height);
  pen.drawImage(canvas, 0, Math.round(top * scale));
  pen.scale(scale, scale);
  lines.forEach(({ line, style }, n) =>
    Object.assign(pen, style).fillText(line, MARGIN, MARGIN + LINE * (n + 0.5), room),
  );
  rows.forEach((draw, n) => {
    Object.assign(pen, { font: font(12), fillStyle: colour("soft") });
    draw(bottom + LINE * (n + 0.5));
  });
  return new Promise((resolve) => sheet.toBlob(resolve));
}
