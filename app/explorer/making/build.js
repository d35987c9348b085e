/** The form that builds a map's network. */
import { element, input, part, select, write } from "../dom.js";
import { json } from "../requests/api.js";
import { problemText } from "../text/messages.js";

/** @type {{name: string, formula: string, parameters: Record<string, number>, methods: string[]}[]} */
let maps = [];

function describeMap() {
  const map = maps[select("build-map").selectedIndex];
  write("formula", map.formula);
  select("build-method").replaceChildren(...map.methods.map((method) => new Option(method)));
  const fields = Object.entries(map.parameters).map(([name, value]) => {
    const field = element("input", { name, type: "number", step: "any", value: `${value}`, required: true });
    return element("label", {}, name, field);
  });
  part("parameters").replaceChildren(...fields);
}

/** @type {import("./dialog.js").Form} */
export const buildForm = {
  fields: "recipe",
  opener: "open-build",
  words: {
    title: "Build a network",
    about: "The service follows the map’s motion from cell to cell, and stores the network for everyone who uses it.",
    noun: "build",
    verb: "Build",
    doing: "Building",
    done: "Built",
  },

  async prepare() {
    if (maps.length) return;
    maps = await json("maps");
    select("build-map").replaceChildren(...maps.map(({ name }) => new Option(name)));
    select("build-map").onchange = describeMap;
    describeMap();
  },

  submit() {
    const fields = [...part("parameters").querySelectorAll("input")];
    const body = {
      map: select("build-map").value,
      parameters: Object.fromEntries(fields.map((field) => [field.name, field.valueAsNumber])),
      M: input("build-M").valueAsNumber,
      method: select("build-method").value,
      name: input("build-name").value.trim() || null,
    };
    return json("networks", { body });
  },

  explain: (problem) =>
    problemText(
      problem,
      problem.code === "limit_exceeded" ? "Use a smaller M." : "Try other parameters, or another method.",
    ),
};
