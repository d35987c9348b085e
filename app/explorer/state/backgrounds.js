/** What can be shown behind the paths: each with its name, its meaning, and the analysis that gives it. */
/** @import {Space} from "../geometry/space.js" */

/**
 * @typedef {object} Background
 * @property {string} label
 * @property {string} meaning
 * @property {(space: Space) => boolean} offered
 * @property {"levels" | "time" | "amount" | "chance" | "classes" | "signed" | "compass"} [values]
 *   An amount adds up over cells.
 * @property {string} [reads] A cell's value in words, with # for the number.
 * @property {string} [route] That of a field. Levels have none of their own.
 * @property {string} [shows] Which of the route's fields.
 * @property {("a" | "b")[]} [takes]
 * @property {boolean} [absorbs] Whether it can take the avoided regions, as places where walkers are lost.
 * @property {boolean} [checks] Whether its route also measures the real system, unless told not to.
 * @property {boolean} [ages] Whether its slider is a time, each step of which comes from the service.
 * @property {boolean} [feedback] Whether it is a field of the law that is being raced.
 */

const always = () => true;
/** @param {Space} space */
const undated = (space) => !space.dated;
/** @param {Space} space */
const ofData = (space) => !space.network.recipe.map;

/** @type {Record<string, Background>} */
export const BACKGROUNDS = {
  none: {
    label: "Route only",
    meaning: "",
    offered: (space) => space.dated,
  },
  intersection: {
    label: "Corridor",
    meaning: "The corridor: every cell on a short path from A to B, coloured by the length of the shortest through it.",
    offered: undated,
    values: "levels",
  },
  forward: {
    label: "From A",
    meaning: "Forward layers: how soon each cell can be reached from A.",
    offered: undated,
    values: "levels",
  },
  inverse: {
    label: "To B",
    meaning: "Inverse layers: how soon B can be reached from each cell.",
    offered: undated,
    values: "levels",
  },
  naive: {
    label: "Naive surfer",
    meaning: "The trail of a surfer who always jumps to the new cell nearest to B, coloured by when he gets there.",
    offered: (space) => !space.dated && space.network.partition.kind !== "states",
    values: "levels",
    reads: "the naive surfer is here after #",
  },
  density: {
    label: "Density",
    meaning: "The stationary density: the share of its time that a walker spends in each cell.",
    offered: undated,
    values: "amount",
    reads: "density #",
    route: "stationary-density",
    absorbs: true,
    checks: true,
  },
  passage: {
    label: "Mean time",
    meaning: "How long a random walker takes from each cell to B on average, if he arrives.",
    offered: always,
    values: "time",
    reads: "# to B on average",
    route: "first-passage",
    takes: ["a", "b"],
    absorbs: true,
    checks: true,
  },
  chance: {
    label: "Chance",
    meaning: "The chance of arriving in B from each cell.",
    offered: ofData,
    values: "chance",
    reads: "# chance of arriving",
    route: "first-passage",
    shows: "cell_probability",
    takes: ["a", "b"],
    absorbs: true,
    checks: true,
  },
  committor: {
    label: "Committor",
    meaning: "The committor: the chance of meeting B before A.",
    offered: undated,
    values: "chance",
    reads: "committor #",
    route: "committor",
    takes: ["a", "b"],
    checks: true,
  },
  flux: {
    label: "Flux",
    meaning: "The net flux of the trips from A to B through each cell: where the traffic goes.",
    offered: undated,
    values: "amount",
    reads: "flux #",
    route: "committor",
    shows: "flux",
    takes: ["a", "b"],
    checks: true,
  },
  sets: {
    label: "Metastable",
    meaning: "Metastable sets: regions that a walker seldom leaves, numbered from the heaviest.",
    offered: undated,
    values: "classes",
    reads: "set #",
    route: "metastable-sets",
  },
  cloud: {
    label: "Cloud",
    meaning: "A cloud that starts in A: where it is likely to be.",
    offered: always,
    values: "amount",
    reads: "probability #",
    route: "evolve",
    takes: ["a"],
    absorbs: true,
    checks: true,
    ages: true,
  },
  origin: {
    label: "Origin",
    meaning: "Where something that is found in B is likely to have been before.",
    offered: ofData,
    values: "amount",
    reads: "probability #",
    route: "origin",
    takes: ["b"],
    absorbs: true,
    ages: true,
  },
  togo: {
    label: "Time to go",
    meaning: "How long it takes from each cell to B by the law, on average.",
    offered: always,
    values: "time",
    reads: "# to go",
    shows: "cell_mean_steps",
    feedback: true,
  },
  kick: {
    label: "Law",
    meaning: "The law: the kick to give in each cell.",
    offered: (space) => !space.currents,
    values: "signed",
    reads: "kick #",
    shows: "cell_kick",
    feedback: true,
  },
  heading: {
    label: "Law",
    meaning: "The law at the start: the heading to hold in each cell, clockwise from north.",
    offered: (space) => space.currents,
    values: "compass",
    reads: "heading #",
    feedback: true,
  },
};
