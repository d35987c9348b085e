/** Taking the result away: as a file, a link, or a request to run elsewhere. */
/** @import {Question} from "./types.js" */
import { addressOf } from "./address.js";
import { access, bytes, problemOf } from "./api.js";
import { button, canvas, colour, element, font, part, penOf, write } from "./dom.js";
import { shown, state } from "./model.js";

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

/** The plane as it is on screen, under a line that says what it shows. @returns {Promise<Blob | null>} */
function picture() {
  const text = (/** @type {string} */ id) => part(id).textContent;
  const network = state.network ?? `Standard map, K = ${state.K}, M = ${state.M}`;
  const [scale, band] = [devicePixelRatio, Math.round(48 * devicePixelRatio)];
  const sheet = element("canvas", { width: canvas.width, height: canvas.height + band });
  const pen = Object.assign(penOf(sheet), { fillStyle: colour("card") });
  pen.fillRect(0, 0, sheet.width, sheet.height);
  pen.drawImage(canvas, 0, band);
  pen.scale(scale, scale);
  const room = canvas.clientWidth - 24;
  Object.assign(pen, { fillStyle: colour("ink"), font: font(14, 700) });
  pen.fillText(
    `${network} · ${text("chosen")}: resistance ${text("resistance")}, length ${text("length")}`,
    12,
    24,
    room,
  );
  Object.assign(pen, { fillStyle: colour("soft"), font: font(12) }).fillText(`${text("meaning")}`, 12, 43, room);
  return new Promise((resolve) => sheet.toBlob(resolve));
}

/** @param {string} format @param {Question} body */
async function save(format, body) {
  try {
    // The service's own bytes, in which a path count is exact however large.
    const file = format === "png" ? await picture() : new Blob([await bytes(`quest?format=${format}`, { body })]);
    if (!file) return write("shared", "The browser could not make the picture.");
    const link = element("a", { href: URL.createObjectURL(file), download: `quest.${format}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    write("shared", "");
  } catch (error) {
    write("shared", problemOf(error).message);
  }
}

export function startShare() {
  /** @param {string} id @param {(question: Question) => void} act */
  const offer = (id, act) => (button(id).onclick = () => shown.answer && act(shown.answer.question));
  for (const format of ["png", "csv", "json"]) offer(`save-${format}`, (question) => save(format, question));
  offer("copy-link", () => copy(addressOf(state), "the link to this view"));
  offer("copy-curl", (question) => copy(curl(question), "the request for curl"));
  offer("copy-python", (question) => copy(python(question), "the request for Python"));
}
