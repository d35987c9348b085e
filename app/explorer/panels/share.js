/** Taking the result away: as a file, a link, or a request to run elsewhere. */
/** @import {Question} from "../types.js" */
import { button, element, isNew, part, write } from "../dom.js";
import { picture } from "../plane/picture.js";
import { analyse } from "../requests/analyses.js";
import { access } from "../requests/api.js";
import { questionOf } from "../requests/questions.js";
import { RequestSlot } from "../requests/queue.js";
import { addressOf } from "../state/address.js";
import { display, state } from "../state/model.js";
import { backgroundPending, questPending } from "../state/updates.js";
import { problemText } from "../text/messages.js";

const route = () => new URL("quest", location.href).href;

/** @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @param {Question} question */
function curl(question) {
  const key = access.private ? [`-H "Authorization: Bearer $ULAMQUEST_API_KEY"`] : [];
  const parts = [`curl ${quoted(route())}`, "-H 'Content-Type: application/json'", ...key];
  return [...parts, `-d ${quoted(JSON.stringify(question))}`].join(" \\\n  ");
}

/** @param {Question} question */
function python(question) {
  const fields = Object.entries(question).map(
    ([name, value]) => `    "${name}": ${value === true ? "True" : JSON.stringify(value)},`,
  );
  const key = access.private ? `, "Authorization": "Bearer " + os.environ["ULAMQUEST_API_KEY"]` : "";
  return `import json${access.private ? "\nimport os" : ""}
from urllib.request import Request, urlopen

body = {
${fields.join("\n")}
}
headers = {"Content-Type": "application/json"${key}}
with urlopen(Request(${JSON.stringify(route())}, json.dumps(body).encode(), headers)) as reply:
    quest = json.load(reply)
for path in quest["paths"]:
    print(path["rank"], path["resistance"], path["length"])
`;
}

/** @param {string} text @param {string} what */
async function copy(text, what) {
  const field = /** @type {HTMLTextAreaElement} */ (part("copied"));
  try {
    await navigator.clipboard.writeText(text);
    field.hidden = true;
    write("shared", `Copied ${what}.`);
  } catch {
    // Only a secure origin has the clipboard.
    Object.assign(field, { hidden: false, value: text }).select();
    write("shared", "The browser keeps its clipboard closed. Copy this:");
  }
}

/** @param {Blob} file @param {string} format */
function download(file, format) {
  const link = element("a", { href: URL.createObjectURL(file), download: `quest.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** @type {RequestSlot<{content: ArrayBuffer, format: string}>} */
const files = new RequestSlot("file", (file, problem) => {
  write("shared", problem ? problemText(problem) : "");
  if (file) download(new Blob([file.content]), file.format);
});

/**
 * The service's own bytes, in which a path count is exact however large.
 * @param {string} format @param {Question} body
 */
function save(format, body) {
  files.clear();
  files.submit(format, async (signal) => ({ ...(await analyse(`quest?format=${format}`, body, signal)), format }));
  write("shared", `Fetching the ${format.toUpperCase()}…`);
}

async function savePicture() {
  const file = await picture();
  if (file) download(file, "png");
  write("shared", file ? "" : "The browser could not make the picture.");
}

/** What was offered for one question must not pass for the next one's. */
export function followQuestion() {
  const { grid } = display;
  if (!isNew("shared", JSON.stringify([grid, grid && questionOf(grid)]))) return;
  files.clear();
  write("shared", "");
  part("copied").hidden = true;
}

export function paintShare() {
  for (const each of part("share").querySelectorAll("button")) each.disabled = !display.answer || questPending();
  button("save-png").disabled ||= backgroundPending();
  button("copy-link").disabled = false;
}

export function startShare() {
  /** @param {string} id @param {(question: Question) => void} act */
  const offer = (id, act) => (button(id).onclick = () => display.answer && act(display.answer.question));
  for (const format of ["csv", "json"]) offer(`save-${format}`, (question) => save(format, question));
  offer("save-png", savePicture);
  button("copy-link").onclick = () => copy(addressOf(state), "the link to this view");
  offer("copy-curl", (question) => copy(curl(question), "the request for curl"));
  offer("copy-python", (question) => copy(python(question), "the request for Python"));
}
