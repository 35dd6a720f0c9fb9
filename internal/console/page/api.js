// Calls of the HTTP API, and the token that goes with them.

// A token is no cookie, so a browser sends it nowhere by itself. Session storage belongs to one origin, with its port, and one tab.
export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  forget: () => sessionStorage.removeItem("token"),
};

export class Problem extends Error {
  constructor(status, detail, position) {
    super(detail);
    Object.assign(this, { status, position });
  }
}

// exact keeps the digits of an integer that is too large for JavaScript, where the browser can.
function exact(_, value, context) {
  return Number.isInteger(value) && !Number.isSafeInteger(value) && context ? JSON.rawJSON(context.source) : value;
}

// call throws a Problem, or the reason of the signal once that is aborted.
async function call(path, signal, body) {
  const headers = { "Content-Type": "application/json" };
  if (token.get()) headers.Authorization = "Bearer " + token.get();
  let response, reply;
  try {
    response = await fetch(path, { method: body ? "POST" : "GET", body: JSON.stringify(body), headers, signal, cache: "no-store" });
    reply = JSON.parse(await response.text(), exact);
  } catch {
    // The reply stays undefined.
  }
  signal.throwIfAborted();
  if (!response) throw new Problem(0, "the indexer does not answer");
  if (response.ok && reply) return reply;
  throw new Problem(response.status, reply?.detail ?? `the reply, with the status ${response.status}, is not that of an indexer`, reply?.position);
}

const collectionPath = (name) => "v1/collections/" + encodeURIComponent(name);

export const describe = (collection, signal) => call(collectionPath(collection), signal);

export const search = (collection, request, signal) => call(collectionPath(collection) + "/search", signal, request);

// statusPatience is well above the time that an indexer waits for a silent row.
const statusPatience = 10_000;

export async function status(signal) {
  try {
    return await call("v1/status", AbortSignal.any([signal, AbortSignal.timeout(statusPatience)]));
  } catch (error) {
    throw error.name === "TimeoutError" ? new Problem(0, "the indexer does not answer in time") : error;
  }
}

// explain puts a problem into a sentence. It throws again what is for main.js: an abort, and a missing token.
export function explain(error) {
  if (!(error instanceof Problem) || error.status === 401) throw error;
  return error.message[0].toUpperCase() + error.message.slice(1) + ".";
}
