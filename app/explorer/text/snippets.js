/** A request as text to run elsewhere. The key is never in it. */
/** @import {Call} from "../types.js" */
import { access } from "../requests/api.js";

/** @param {string} route */
const addressOf = (route) => new URL(route, location.href).href;

/** @param {string} route */
const isArray = (route) => route.includes("format=npy");

/** @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @param {Call} call */
export function curl({ route, body }) {
  const key = access.private ? [`-H "Authorization: Bearer $ULAMQUEST_API_KEY"`] : [];
  const parts = [`curl ${quoted(addressOf(route))}`, "-H 'Content-Type: application/json'", ...key];
  return [...parts, ...(isArray(route) ? ["-o field.npy"] : []), `-d ${quoted(JSON.stringify(body))}`].join(" \\\n  ");
}

/** @param {string} route */
function pythonReading(route) {
  if (isArray(route)) return "field = numpy.load(io.BytesIO(reply.read()))\nprint(field.shape)";
  if (route !== "quest") return "result = json.load(reply)\nprint(list(result))";
  return `quest = json.load(reply)
for path in quest["paths"]:
    print(path["rank"], path["resistance"], path["length"])`;
}

/** @param {Call} call */
export function python({ route, body }) {
  const literal = (/** @type {unknown} */ value) =>
    typeof value === "boolean" ? ["False", "True"][Number(value)] : JSON.stringify(value);
  const given = Object.entries(body).filter(([, value]) => value !== undefined && value !== null);
  const key = access.private ? `, "Authorization": "Bearer " + os.environ["ULAMQUEST_API_KEY"]` : "";
  const modules = [isArray(route) && "io", "json", access.private && "os", isArray(route) && "numpy"].filter(Boolean);
  return `${modules.map((name) => `import ${name}`).join("\n")}
from urllib.request import Request, urlopen

body = {
${given.map(([name, value]) => `    "${name}": ${literal(value)},`).join("\n")}
}
headers = {"Content-Type": "application/json"${key}}
with urlopen(Request(${JSON.stringify(addressOf(route))}, json.dumps(body).encode(), headers)) as reply:
    ${pythonReading(route)}
`;
}
