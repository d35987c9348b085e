/** The two sliders and their play buttons: along the chosen path, and through the background's layers. */
import { button, input, reducedMotion, revealPlane, write } from "../dom.js";
import { hasLevels } from "../plane/background.js";
import { agesOf, tooLargeForFields } from "../requests/fields.js";
import { background, change, chosenPath, show, display, state } from "../state/model.js";
import { backgroundPending } from "../state/updates.js";
import { dateText, stepsText, timeText } from "../text/time.js";

const BEAT_MS = 650;
const LONGEST_MS = 9000;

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
    show(name === "step" ? { flight: 0 } : { spreading: false });
    if (!display.rasterProblem) change();
  }

  /** @param {number} least @param {number} most */
  function play(least, most) {
    const beat = Math.min(BEAT_MS, LONGEST_MS / (most - least));
    let [at, then] = [Math.max(state[name] ?? least, least), performance.now()];
    const tick = () => {
      const now = performance.now();
      // Each step of a cloud comes from the service, and is waited for.
      if (name === "step") at += (now - then) / beat;
      else if (!backgroundPending()) at += Math.min((now - then) / beat, 1);
      then = now;
      go(Math.floor(at), most);
      if (at >= most) return stop();
      show(name === "step" && !reducedMotion.matches ? { flight: at % 1 } : {});
      // A new question or background sets the field, and that ends the play. So does a request that fails.
      const set = state[name];
      const goesOn = () => state[name] === set && !(name === "level" && display.rasterProblem);
      frame = requestAnimationFrame(() => (goesOn() ? tick() : stop()));
    };
    show({ spreading: display.spreading || name === "level" });
    revealPlane();
    tick();
  }

  toggle.onclick = () => {
    const [least, most] = range() ?? [0, 0];
    if (frame) stop();
    else play(least, most);
  };
  slider.oninput = () => {
    const wanted = slider.valueAsNumber;
    if (frame) stop();
    go(wanted, Number(slider.max));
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
  const when = path.dates ? dateText(path.dates[step], true) : step;
  return step ? `${when}: chance ${Number((100 * path.probabilities[step - 1]).toPrecision(2))}%` : "at A";
}

function levels({ space, raster } = display) {
  if (!background().ages) return raster && hasLevels(raster) ? [raster.scale.least, raster.scale.most] : null;
  return space && !tooLargeForFields(space) ? [agesOf(space).first, agesOf(space).last] : null;
}

/** A cloud is named by the moment that is drawn, which the slider may be ahead of. @param {number} level */
function describeLevel(level, { space, raster } = display) {
  if (!space || !raster) return "…";
  if (!background().ages) return `up to ${stepsText(space.network, level)}`;
  const { duration, steps = 0 } = raster.summary;
  const age = duration ? timeText(space.network, duration) : stepsText(space.network, steps);
  return raster.background === "origin" ? `${age} before` : `after ${age}`;
}

/** @returns {(() => void)[]} Their painters. */
export function startPlayers() {
  const steps = () => (chosenPath() ? [0, chosenPath()?.length ?? 0] : null);
  return [player("step", steps, describeStep), player("level", levels, describeLevel)];
}
