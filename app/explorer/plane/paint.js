/** The canvas: axes, then the ground and the background, then the marks. */
import { canvas, colour, font, part, penOf, write } from "../dom.js";
import { chosenPath, display } from "../state/model.js";
import { backgroundPending, questPending } from "../state/updates.js";
import { drawBackground, drawLevels } from "./background.js";
import { drawBorders, drawGround } from "./ground.js";
import { drawDiscs, drawLines } from "./marks.js";
import { drawOrbits, playing } from "./orbits.js";
import { View } from "./view.js";

const pen = penOf(canvas);

/** @param {View} view */
function drawAxes(view) {
  const { left, top, width, height } = view;
  const [across = "", up = ""] = view.space.map ? [] : view.space.names;
  Object.assign(pen, { font: font(11.5), fillStyle: colour("soft"), strokeStyle: colour("line"), lineWidth: 1 });
  pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  for (const { value, label } of view.ticks(0, Math.max(2, width / (view.share < 0.01 ? 100 : 58)))) {
    const [x] = view.plot([value, 0]);
    pen.fillRect(Math.round(x) - 0.5, top + height + 1, 1, 4);
    pen.fillText(label, x, top + height + 14);
  }
  pen.fillText(across, left + width / 2, top + height + 29, width);
  let widest = 0;
  for (const { value, label } of view.ticks(1, 5)) {
    const [[, y], size] = [view.plot([0, value]), pen.measureText(label).width];
    pen.fillRect(left - 5, Math.round(y) - 0.5, 4, 1);
    pen.fillText(label, left - 9 - size / 2, y);
    widest = Math.max(widest, size);
  }
  if (left - widest < 22) return;
  pen.save();
  pen.translate(Math.max(7, left - widest - 22), top + height / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText(up, 0, 0, height);
  pen.restore();
}

export function paintPlane() {
  const view = display.space && new View(display.space);
  if (view) canvas.style.height = `${view.canvasHeight}px`;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  canvas.ariaBusy = String(backgroundPending());
  part("working").hidden = !questPending() && !backgroundPending();
  write("working", questPending() ? "Searching for paths…" : "Working out the background…");
  if (!view) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineCap: "round", lineJoin: "round" });
  drawAxes(view);
  pen.save();
  pen.beginPath();
  pen.rect(view.left, view.top, view.width, view.height);
  pen.clip();
  const { ground, raster } = display;
  drawGround(pen, view, ground);
  if (raster) drawBackground(pen, view, raster);
  drawBorders(pen, view, ground);
  if (raster) drawLevels(pen, view, raster);
  drawOrbits(pen, view);
  const path = playing.orbits ? undefined : chosenPath();
  drawLines(pen, view, path);
  pen.restore();
  drawDiscs(pen, view, path);
}
