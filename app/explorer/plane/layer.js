/** An array of values as an image in the plane. */
/** @import {Pixels, Spot} from "../types.js" */
/** @import {View} from "./view.js" */
import { darkMode, element, penOf } from "../dom.js";
import { contains, middle, perAxis, spansOf } from "../geometry/boxes.js";
import { longitudeNear } from "../geometry/earth.js";
import { BASELINE } from "../geometry/space.js";
import { display } from "../state/model.js";

// Browsers refuse wider images, and in one dimension a row may be as long as the network.
const WIDEST = 8192;
const STRIP = 0.04;

/** The value at a spot; NaN beyond the pixels. @param {Pixels} pixels @param {Spot} spot */
export function valueAt({ box, shape, values }, [x, y]) {
  const spot = [display.space?.map ? longitudeNear(x, middle(box)[0]) : x, y];
  if (!contains(box, spot)) return NaN;
  const [i, j] = perAxis((axis) => Math.floor(((spot[axis] - box.low[axis]) / spansOf(box)[axis]) * shape[axis]));
  return values[i * shape[1] + j] ?? NaN;
}

export class Layer {
  #image = element("canvas", {});
  /** What the image was made of. @type {unknown[]} */
  #sources = [];

  /**
   * It is coloured again only if the pixels, or one of the other things that its colours depend on, are new.
   * @param {CanvasRenderingContext2D} pen @param {View} view @param {Pixels} pixels
   * @param {() => (value: number, index: number) => number} colouring Gives each pixel's four bytes; 0 for none.
   * @param {unknown[]} dependsOn
   */
  draw(pen, view, pixels, colouring, ...dependsOn) {
    const sources = [pixels, darkMode.matches, ...dependsOn];
    if (sources.some((each, n) => each !== this.#sources[n])) this.#colour(pixels, colouring());
    this.#sources = sources;
    const { low, high } = pixels.box;
    const strip = { low: [low[0], BASELINE - STRIP], high: [high[0], BASELINE + STRIP] };
    const [left, top, width, height] = view.rectangleOf(view.space.line ? strip : pixels.box);
    pen.imageSmoothingEnabled = width * devicePixelRatio < this.#image.width;
    for (const turn of view.turns) pen.drawImage(this.#image, left + turn, top, width, height);
  }

  /** @param {Pixels} pixels @param {(value: number, index: number) => number} colourOf */
  #colour({ shape: [count, height], values }, colourOf) {
    const width = Math.min(count, WIDEST);
    const data = new ImageData(width, height);
    const points = new Uint32Array(data.data.buffer);
    for (let i = 0; i < count; i++) {
      const column = Math.floor((i * width) / count);
      for (let j = 0; j < height; j++) {
        points[(height - 1 - j) * width + column] ||= colourOf(values[i * height + j], i * height + j);
      }
    }
    penOf(Object.assign(this.#image, { width, height })).putImageData(data, 0, 0);
  }
}
