/** Numbers as people read them. */

/** @param {number} count */
export const whole = (count) => count.toLocaleString("en");

/** @param {string} number As it is written. @param {string} noun */
export const withNoun = (number, noun) => `${number} ${noun}${number === "1" ? "" : "s"}`;

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => withNoun(whole(count), noun);

/** @param {number} value */
export const resistance = (value) =>
  value < 1e7
    ? value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
    : power(Math.log10(value));

/** @param {number} value @param {number} digits */
export const figure = (value, digits) =>
  value && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e9)
    ? value.toExponential(digits - 1)
    : value.toLocaleString("en", { maximumSignificantDigits: digits });

/** What is nearly certain must not pass for certain. @param {number} share */
export const percent = (share) =>
  `${figure(100 * share, share > 0.9995 && share < 1 ? Math.min(Math.ceil(-Math.log10(1 - share)) + 1, 9) : 3)}%`;

/** A number from its logarithm, since a count of paths can pass every double. @param {number} log10 */
export function power(log10) {
  const exponent = Math.floor(log10 - Math.log10(0.9995)); // 9.996 rounds up to the next power
  const raised = [...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]).join("");
  return `${(10 ** (log10 - exponent)).toFixed(2)} × 10${raised}`;
}
