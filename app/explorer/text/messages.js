/** The service's sentences in the page's terms. It writes for scripts, and names options that the page doesn't have. */
import { display } from "../state/model.js";
import { stepsText } from "./time.js";

/** @type {Record<string, string>} */
const NAMES = {
  a: "A",
  b: "B",
  k: "the number asked for",
  M: "M",
  K: "K",
  name: "name",
  slack: "the cap",
  apart: "the distance apart",
  avoid: "the avoided regions",
  absorb: "an avoided region",
  start: "the departure",
  end: "the date of the find",
  duration: "the time span",
  speed: "speed",
  mean_steps: "the mean time",
  mean_time: "the mean time",
  probability: "the chance of arriving",
  survival: "what is left",
  observed: "what was observed",
  cell_size: "cell size",
  lag: "lag",
  max_kick: "kick",
  control: "thing to kick",
  forward_committor: "the committor",
  first_passage: "the mean time",
  ...Object.fromEntries(["exact", "hybrid", "sampled", "trajectory"].map((method) => [method, `“${method}”`])),
};

/** @type {[RegExp, string][]} */
const PHRASES = [
  [/`max_length`, the Erdős number plus the slack,/, "The longest path within the cap"],
  [/give them as a cell\./, "type them as cell:i,j."],
  [/Give `M`, or use/, "Use"],
  [/Choose another `part` or less `absorb`, .*/, "Avoid less."],
  [/ Use smaller cells, or leave `M` out [^.]*\./, ""],
  // The page shows both numbers, and in its own units.
  [/(`(?:mean_steps|probability)`) is \S+ on the network and \S+ (?:on|for) real/g, "$1 differs from that of real"],
  [/ is \S+ by the law's promise, and \S+ on the real system/, " on the real system differs from the law’s promise"],
  [/(may have no limit: it is \S+) after/, "$1 steps after"],
  [/, or give the system itself in place of the network, [^.]*/, ""],
  [/^`max_kick`/, "The kick"],
  [/follows orbits from a `start` in it/, "follows orbits in it"],
];

/** @param {string} text */
const isForeign = (text) =>
  /ULAMQUEST_|GET \//.test(text) || [...text.matchAll(/`(.*?)`/g)].some(([, name]) => !Object.hasOwn(NAMES, name));

/** @param {string} sentence */
function withPageNames(sentence) {
  const text = sentence.replace(/`(.*?)`/g, (_, name) => (Object.hasOwn(NAMES, name) ? NAMES[name] : name));
  return sentence.startsWith("`") ? text[0].toUpperCase() + text.slice(1) : text;
}

/** The service counts times in steps. @param {string} text */
function inNetworksUnit(text) {
  const network = display.space?.network;
  if (!network?.link_time) return text;
  const times = /\b(after|in|at most|it is) (\d[\d,.e+]*) steps/g;
  return text.replace(times, (_, word, steps) => `${word} ${stepsText(network, Number(steps.replaceAll(",", "")))}`);
}

/** @param {string} detail */
function sentencesOf(detail) {
  const ours = PHRASES.reduce((text, [phrase, replacement]) => text.replace(phrase, replacement), detail);
  return inNetworksUnit(ours).split(/(?<=\.) (?=[A-Z`(“])/);
}

/** Advice without the ways that the page lacks; nothing if it leads with one. @param {string} sentence */
function usableAdvice(sentence) {
  const ways = sentence.replace(/\.$/, "").split(/(?=, or |(?<!,) or `|; )/);
  return isForeign(ways[0]) ? "" : `${ways.filter((way) => !isForeign(way)).join("")}.`;
}

/** What is wrong, then what can be done about it here. @param {string} detail @param {string} otherwise Our advice. */
export function refusalText(detail, otherwise = "") {
  const [fact, ...advice] = sentencesOf(detail);
  const ways = advice.map(usableAdvice).filter(Boolean);
  return [fact, ...ways, ...(advice.length && !ways.length && otherwise ? [otherwise] : [])]
    .map(withPageNames)
    .join(" ");
}

/** A warning loses nothing, but says which of its advice is for elsewhere. @param {string} detail */
export const warningText = (detail) =>
  sentencesOf(detail)
    .map((each, n) =>
      withPageNames(n && isForeign(each) ? each.replace(/\.?$/, " (in Python or on the command line).") : each),
    )
    .join(" ");

/**
 * @param {{code: string, message: string}} problem
 * @param {string} [otherwise] Advice, for when the service's is of no use here.
 */
export function problemText({ code, message }, otherwise = "") {
  const fact = withPageNames(sentencesOf(message)[0]);
  if (code === "limit_exceeded") return `That is more than this service allows. ${fact} ${otherwise}`.trim();
  if (code === "read_only") return "This service is read-only.";
  if (code === "host_not_allowed") return "The service doesn’t answer under this address. Tell whoever runs it.";
  if (code === "cancelled") return "The service is shutting down.";
  if (["network_damaged", "store_too_new", "storage_full"].includes(code))
    return `${fact} Tell whoever runs this service.`;
  return refusalText(message, otherwise);
}
