/** The two sliders and their play buttons: along the chosen path, and through the background's layers. */
import { button, input, write } from "../dom.js";
import { hasLevels } from "../plane/background.js";
import { CLOUD_STEPS, tooLargeForFields } from "../requests/fields.js";
import { change, chosenPath, show, display, state } from "../state/model.js";
import { backgroundPending } from "../state/updates.js";
import { counted, whole } from "../text/format.js";

const BEAT_MS = 650;
const LONGEST_MS = 9000;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/**
 * @param {"step" | "level"} name The field of the state, which is null at the end of its range.
 * @param {() => number[] | null} range @param {(value: number) => string} describe
 */
function player(name, range, describe) {
  const [slider, toggle] = [input(name), button(`play-${name}`)];
  const label = toggle.textContent ?? "";
  let frame = 0;
  /** @param {number} value @param {number} most */
  const go = (value, most) => {
    const next = value >= most ? null : value;
    if (next !== state[name]) change({ [name]: next });
  };

  function stop() {
    cancelAnimationFrame(frame);
    frame = 0;
    show(name === "step" ? { flight: 0 } : {});
  }

  /** @param {number} least @param {number} most */
  function play(least, most) {
    const beat = Math.min(BEAT_MS, LONGEST_MS / (most - least));
    let [at, then] = [Math.max(state[name] ?? least, least), performance.now()];
    const tick = () => {
      const now = performance.now();
      // Each step of a cloud comes from the service, and is waited for.
      if (name === "step" || !backgroundPending()) at += (now - then) / beat;
      then = now;
      go(Math.floor(at), most);
      if (at >= most) return stop();
      show(name === "step" && !reducedMotion.matches ? { flight: at % 1 } : {});
      // A new question or background sets the field, and that ends the play.
      const set = state[name];
      frame = requestAnimationFrame(() => (state[name] === set ? tick() : stop()));
    };
    tick();
  }

  toggle.onclick = () => {
    const [least, most] = range() ?? [0, 0];
    if (frame) stop();
    else play(least, most);
  };
  slider.oninput = () => {
    stop();
    go(slider.valueAsNumber, Number(slider.max));
  };
  return () => {
    const [least, most] = range() ?? [0, 0];
    const value = Math.min(state[name] ?? most, most);
    const text = range() ? describe(value) : "";
    Object.assign(slider, { min: least, max: most, value, disabled: least === most, ariaValueText: text });
    Object.assign(toggle, { disabled: least === most && !frame, ariaPressed: String(frame > 0) });
    write(toggle.id, frame ? "Pause" : label);
    write(`${name}-text`, text);
  };
}

/** @param {number} step */
function describeStep(step) {
  const path = chosenPath();
  if (!path || state.step === null) return "whole path";
  return step ? `${step}: chance ${Number((100 * path.probabilities[step - 1]).toPrecision(2))}%` : "at A";
}

/** @returns {(() => void)[]} Their painters. */
export function startPlayers() {
  const steps = () => (chosenPath() ? [0, chosenPath()?.length ?? 0] : null);
  const levels = ({ raster } = display) => {
    if (state.background === "cloud") return display.grid && !tooLargeForFields(display.grid) ? [0, CLOUD_STEPS] : null;
    return raster?.background && hasLevels(raster) ? [raster.least, raster.most] : null;
  };
  /** A cloud is named by the step that is drawn, which the slider may be ahead of. @param {number} level */
  const describeLevel = (level, { raster } = display) => {
    if (state.background !== "cloud") return `up to ${whole(level)}`;
    return raster?.background ? `after ${counted(raster.steps ?? 0, "step")}` : "…";
  };
  return [player("step", steps, describeStep), player("level", levels, describeLevel)];
}
