/** The plane as a file: as it is on screen, with all that is needed to read it away from the page. */
import { canvas, colour, element, font, input, part, penOf } from "../dom.js";
import { orbitsCaption } from "../panels/steering.js";
import { state } from "../state/model.js";
import { placeText } from "../text/format.js";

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

/** Its title, and the lines of its legend. */
function captions() {
  const network = state.network ?? `Standard map, K = ${state.K}, M = ${state.M}`;
  const ends = `A: ${placeText(state.a ?? [], " ")} · B: ${placeText(state.b ?? [], " ")}`;
  const spread = state.background === "cloud" || (state.level !== null && !input("level").disabled);
  const caveats = [...part("notices").querySelectorAll("span")].map((each) => each.textContent ?? "");
  const meaning = text("meaning") + (spread ? ` Shown ${text("level-text")}.` : "");
  return [`${network} · ${orbitsCaption() ?? text("brief")}`, ends, meaning, ...caveats];
}

/** @param {CanvasRenderingContext2D} pen @param {number} y */
function drawScale(pen, y) {
  const [left, width] = [MARGIN + pen.measureText(text("least")).width + 6, 96];
  pen.fillText(text("least"), MARGIN, y);
  pen.fillText(text("most"), left + width + 6, y);
  const ramp = pen.createLinearGradient(left, 0, left + width, 0);
  for (const n of [0, 1, 2, 3, 4]) ramp.addColorStop(n / 4, colour(`ramp-${n}`));
  Object.assign(pen, { fillStyle: ramp }).fillRect(left, y - 5, width, 10);
}

/** @param {CanvasRenderingContext2D} pen @param {number} y */
function drawIsland(pen, y) {
  pen.fillText(text("island-text"), MARGIN + 22, y);
  Object.assign(pen, { fillStyle: colour("island"), strokeStyle: colour("line") }).fillRect(MARGIN, y - 5, 16, 10);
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
  const keys = [...(part("scale").hidden ? [] : [drawScale]), ...(part("island").hidden ? [] : [drawIsland])];
  const top = MARGIN + LINE * lines.length;
  const bottom = top + canvas.clientHeight;
  Object.assign(sheet, { width: canvas.width, height: Math.round((bottom + LINE * keys.length + MARGIN) * scale) });
  Object.assign(pen, { fillStyle: colour("card"), textBaseline: "middle" }).fillRect(0, 0, sheet.width, sheet.height);
  pen.drawImage(canvas, 0, Math.round(top * scale));
  pen.scale(scale, scale);
  lines.forEach(({ line, style }, n) =>
    Object.assign(pen, style).fillText(line, MARGIN, MARGIN + LINE * (n + 0.5), room),
  );
  keys.forEach((draw, n) =>
    draw(Object.assign(pen, { font: font(12), fillStyle: colour("soft") }), bottom + LINE * (n + 0.5)),
  );
  return new Promise((resolve) => sheet.toBlob(resolve));
}
