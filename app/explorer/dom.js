/** The page's elements. Text is only ever set as text. */

/**
 * @template {HTMLElement} T
 * @param {new () => T} kind
 * @returns {(id: string) => T}
 */
const finder = (kind) => (id) => {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`The page has no ${kind.name} #${id}.`);
};

export const part = finder(HTMLElement);
export const input = finder(HTMLInputElement);
export const button = finder(HTMLButtonElement);
export const select = finder(HTMLSelectElement);
export const dialog = finder(HTMLDialogElement);
export const canvas = finder(HTMLCanvasElement)("plane");

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[Tag]>>} properties
 * @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties).append(...children);
  return made;
}

/** Leaves equal text alone, so that a screen reader doesn't repeat it. @param {string} id @param {string} text */
export function write(id, text) {
  if (part(id).textContent !== text) part(id).textContent = text;
}

/** @type {Map<string, unknown>} */
const seen = new Map();

/**
 * Whether `value` differs from the last one under that name. Redrawing only then keeps focus and typed text.
 * @param {string} name @param {unknown} value
 */
export function isNew(name, value) {
  const same = seen.has(name) && seen.get(name) === value;
  seen.set(name, value);
  return !same;
}

/**
 * Set a field from the state, unless that is as it was and the user may be typing.
 * @param {string} id @param {string | number} value
 */
export function fill(id, value) {
  if (isNew(`field ${id}`, value)) Object.assign(input(id), { value }).setCustomValidity("");
}

/** @param {string} id @param {(field: HTMLInputElement) => void} use Called with a valid entry. */
export function onEntry(id, use) {
  const field = input(id);
  field.oninput = () => field.setCustomValidity("");
  field.onchange = () => field.reportValidity() && use(field);
}

/** On a small screen, what plays in the plane is started far below it. */
export const revealPlane = () => canvas.scrollIntoView({ block: "nearest" });

/** @param {HTMLCanvasElement} surface */
export const penOf = (surface) => /** @type {CanvasRenderingContext2D} */ (surface.getContext("2d"));

export const darkMode = matchMedia("(prefers-color-scheme: dark)");
export const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
const style = getComputedStyle(document.body);

/** A colour of the style sheet. @param {string} name */
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();

/** @param {number} size @param {number} weight */
export const font = (size, weight = 400) => `${weight} ${size}px ${style.fontFamily}`;
