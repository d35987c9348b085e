/** The form that imports a user's files. It keeps them, so that a refusal costs only the option that it asks for. */
import { element, input, part, select, write } from "../dom.js";
import { json, Problem } from "../requests/api.js";
import { problemText } from "../text/messages.js";
import { open, prepare, setStatus } from "./dialog.js";

/** @typedef {{kind: string, columns: string[], options: Record<string, string>}} Proposal */

/** The rest are labelled by their names. @type {Record<string, string | undefined>} */
const LABELS = {
  M: "Cells per axis",
  shape: "Cells along each axis",
  columns: "Coordinates",
  time: "Time column",
  id: "Track column",
  dt: "Time step",
  max_gap: "Longest gap",
  embed: "Values in a point",
  u: "Eastward velocity",
  v: "Northward velocity",
  start: "First date",
  end: "Last date",
  link_time: "Time of one step",
};
/** An import of tracks takes one of these. */
const KINDS_OF_CELL = ["M", "shape", "clusters", "centers", "cell_size", "discrete"];

/** @type {File[]} */
let files = [];
/** The service's proposal for them; null until it has come. @type {Proposal | null} */
let proposal = null;
/** The service's description of its routes, which has every import's options. @type {any} */
let described = null;

/** @param {string} name */
const labelOf = (name) => LABELS[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
const fields = () => [...part("import-options").querySelectorAll("input")];

/** The service's words, with each option called as it is labelled here. @param {string} text */
function withLabels(text) {
  const names = fields().map(({ name }) => name);
  return text.replace(/`(.*?)`/g, (quoted, name) => (names.includes(name) ? `“${labelOf(name)}”` : quoted));
}

/** @param {string} name @param {{description: string, format?: string}} schema @param {string} value */
function optionField(name, { description, format }, value) {
  const type = format === "binary" ? "file" : name === "replace" ? "checkbox" : "text";
  const field = element("input", { name, type, autocomplete: "off", spellcheck: false });
  if (type !== "file") field.value = type === "checkbox" ? "true" : value;
  field.oninput = () => {
    field.ariaInvalid = null;
    const rivals = select("import-kind").value === "import" && KINDS_OF_CELL.includes(name) ? KINDS_OF_CELL : [];
    for (const other of fields()) if (other !== field && rivals.includes(other.name)) other.value = "";
  };
  return element("label", {}, labelOf(name), field, element("small", {}, description.replaceAll("`", "")));
}

/** What is proposed comes first, and the rest is folded away. */
function listOptions() {
  const kind = select("import-kind").value;
  const form = described.paths[`/networks/${kind}`].post.requestBody.content["multipart/form-data"];
  const { file: _, ...schemas } = form.schema.properties;
  /** @type {Record<string, string>} */
  const first = { ...(proposal?.kind === kind ? proposal.options : kind === "import" ? { M: "20" } : {}), name: "" };
  const made = (/** @type {string[]} */ names) =>
    names.map((name) => optionField(name, schemas[name], first[name] ?? ""));
  part("first-options").replaceChildren(...made(Object.keys(first)));
  part("other-options").replaceChildren(...made(Object.keys(schemas).filter((name) => !(name in first))));
  const columns = kind === "import" ? (proposal?.columns ?? []) : [];
  write("columns", columns.length ? `The file’s columns: ${columns.slice(0, 40).join(", ")}.` : "");
}

/** @param {File[]} chosen */
function formOf(chosen) {
  const body = new FormData();
  for (const file of chosen) body.append("file", file);
  return body;
}

/** Unfold the option that is wanted, and the others that its reason offers. @param {Problem} problem */
function askFor({ code, field, message }) {
  const wanted = fields().find(({ name }) => name === (code === "network_exists" ? "name" : field));
  const offered = fields().filter(({ name }) => message.includes(`\`${name}\``));
  for (const each of [wanted, ...offered]) {
    if (each?.closest("#other-options")) part("first-options").append(each.parentElement ?? each);
  }
  if (wanted) Object.assign(wanted, { ariaInvalid: "true" }).focus();
}

/** @type {import("./dialog.js").Form} */
export const importForm = {
  fields: "import",
  opener: "open-import",
  closes: true,
  words: {
    title: "Open your data",
    about:
      "Tracks, a time series, currents, winds or a matrix. The service stores their network for everyone who uses it.",
    noun: "import",
    verb: "Import",
    doing: "Importing",
    done: "Imported",
  },

  async prepare() {
    const chosen = files;
    write(
      "file-names",
      chosen.length > 3 ? `${chosen[0].name} and ${chosen.length - 1} more` : chosen.map(({ name }) => name).join(", "),
    );
    part("import-options").hidden = !proposal;
    if (!chosen.length || proposal) return;
    setStatus("Looking at the data…");
    described ??= await json("openapi.json");
    // The components of currents may lie in files of their own, which then come first and last.
    const found = await json("networks/propose", {
      body: formOf([...new Set([chosen[0], chosen[chosen.length - 1]])]),
    });
    if (chosen !== files) return;
    proposal = found;
    select("import-kind").value = found.kind;
    listOptions();
    part("import-options").hidden = false;
  },

  async submit() {
    if (!proposal) throw new Problem("invalid_request", "Choose a file first, or drop one on the page.");
    const body = formOf(files);
    for (const field of fields()) {
      field.ariaInvalid = null;
      const value = field.files?.[0] ?? (field.type === "checkbox" && !field.checked ? "" : field.value.trim());
      if (value) body.append(field.name, value);
    }
    setStatus("Sending the data…");
    return json(`networks/${select("import-kind").value}`, { body });
  },

  explain(problem) {
    if (
      !["invalid_request", "unreadable_data", "network_exists", "unsupported", "limit_exceeded"].includes(problem.code)
    )
      return problemText(problem);
    askFor(problem);
    return withLabels(problem.message).replaceAll("`", "");
  },

  withLabels,
};

/** @param {FileList | null | undefined} list */
function take(list) {
  if (!list?.length) return false;
  files = [...list].sort((one, other) => one.name.localeCompare(other.name));
  proposal = null;
  return true;
}

export function startImport() {
  select("import-kind").onchange = listOptions;
  input("files").onchange = () => {
    if (take(input("files").files)) prepare();
    input("files").value = "";
  };
  const hasFiles = (/** @type {DragEvent} */ event) => event.dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    part("drop").hidden = false;
  });
  addEventListener("dragleave", (event) => (part("drop").hidden ||= !event.relatedTarget));
  addEventListener("drop", (event) => {
    part("drop").hidden = true;
    if (!hasFiles(event)) return;
    event.preventDefault();
    if (take(event.dataTransfer?.files)) open(importForm);
  });
}
