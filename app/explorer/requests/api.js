/** Calls to the service's public routes. Addresses are relative, so the page also works under a prefix. */

export class Problem extends Error {
  /** @param {string} code @param {string} detail @param {string} [field] The option that it asks for. */
  constructor(code, detail, field) {
    super(detail);
    this.code = code;
    this.field = field;
  }
}

/** @param {unknown} error */
export function problemOf(error) {
  if (error instanceof Problem) return error;
  throw error;
}

const lost = () =>
  new Problem("lost", "The service doesn’t answer. Check your connection, and that it is still running.");

/** For a reply from something in between. @param {number} status */
function intercepted(status) {
  if (status === 502 || status === 503) return lost();
  const what = status === 504 ? "gave up waiting for the service" : "answered in place of the service";
  return new Problem("intercepted", `A proxy or gateway ${what} (HTTP ${status}).`);
}

/** In memory only: never in the address, in storage, or in what is copied. */
export const access = { key: "", private: false };

/** @typedef {{body?: object, method?: string, signal?: AbortSignal}} Options */

/** A browser takes a header as one character for each byte. @param {string} text */
const asUtf8 = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** @param {ArrayBuffer} content */
const parsed = (content) => JSON.parse(new TextDecoder().decode(content));

/**
 * A reply's bytes, and what it says in JSON: all of it, or the summary of a table or a picture.
 * @param {string} route @param {Options} options @returns {Promise<{content: ArrayBuffer, data: any}>}
 */
export async function call(route, { body, method = body ? "POST" : "GET", signal } = {}) {
  if (/\p{Cc}/u.test(access.key)) throw new Problem("unauthorized", "A key can’t hold those characters.");
  const isJson = body && !(body instanceof FormData);
  const headers = new Headers(isJson ? { "Content-Type": "application/json" } : {});
  if (access.key) headers.set("Authorization", `Bearer ${asUtf8(access.key)}`);
  let reply, content;
  try {
    reply = await fetch(route, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
    content = await reply.arrayBuffer();
  } catch {
    throw lost();
  }
  const [type, summary] = [reply.headers.get("Content-Type") ?? "", reply.headers.get("Ulamquest-Summary")];
  if (reply.ok && summary) return { content, data: JSON.parse(summary) };
  if (reply.ok && type.startsWith("application/json")) return { content, data: parsed(content) };
  if (!type.startsWith("application/problem+json")) throw intercepted(reply.status);
  const { code, detail, field } = parsed(content);
  throw new Problem(code, detail, field);
}

/** @param {string} route @param {Options} [options] */
export const json = async (route, options) => (await call(route, options)).data;
