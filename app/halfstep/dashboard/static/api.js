// Calls to the server.

const TIMEOUT = 60_000;
export const PATIENT = 600_000; // for a large file

const NO_ANSWER = "The server did not answer. It is safe to try again.";
const REFUSED = "Something between this page and the server turned it away. Reload the page, and try again.";
const UNEXPLAINED = { 401: "You are signed out.", 413: "This is too large for the server. Split it into smaller parts." };

/** A call that did not succeed. Its message is a whole sentence for a person. Without an answer, `status` is 0. */
export class Problem extends Error {
  /** Without `facts`, the answer was not halfstep's own but, say, a proxy's. */
  constructor(status, facts = {}) {
    super();
    this.status = status;
    this.facts = facts;
    this.message = facts.plain ?? UNEXPLAINED[status] ?? (this.passing ? NO_ANSWER : REFUSED);
  }

  /** Whether the same request may work later, or may have worked already. */
  get passing() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }
}

/** Sends a file as it is and anything else as JSON. Gives the reply's status, headers and body, or throws a Problem. */
export async function send(method, path, content = {}, timeout = TIMEOUT, headers = {}) {
  const body = method === "GET" ? null : content instanceof Blob ? content : JSON.stringify(content);
  let reply, blob;
  try {
    reply = await fetch(path, { method, body, headers, redirect: "error", signal: AbortSignal.timeout(timeout) });
    blob = await reply.blob();
  } catch {
    throw new Problem(0);
  }
  if (reply.ok) return { status: reply.status, headers: reply.headers, blob };
  const explained = reply.headers.get("content-type")?.includes("problem+json");
  throw new Problem(reply.status, explained ? await parsed(blob) : {});
}

/** A network's own sign-in page may come in place of the answer. */
export async function parsed(blob) {
  try {
    return JSON.parse(await blob.text());
  } catch {
    throw new Problem(0);
  }
}

export async function call(...request) {
  return parsed((await send(...request)).blob);
}

/** Writes what went wrong into an element, with the way back in for someone who is signed out. */
export function explain(element, problem) {
  if ([TypeError, SyntaxError, ReferenceError, RangeError].includes(problem.constructor)) {
    reportError(problem);
    return element.replaceChildren("This page met a fault of its own. Reload it, and try again.");
  }
  if (problem.status !== 401) return element.replaceChildren(problem.message);
  const href = `/sign-in?next=${encodeURIComponent(location.pathname + location.search + location.hash)}`;
  const link = Object.assign(document.createElement("a"), { href, textContent: "Sign in again" });
  element.replaceChildren("You are signed out. ", link);
}
