// Calls to the server.

const TIMEOUT = 60_000;
export const PATIENT = 600_000; // for a large file

/** A call that did not succeed. Without an answer, `status` is 0. */
export class Problem extends Error {
  constructor(status, facts) {
    super(facts.detail);
    this.status = status;
    this.facts = facts;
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
    throw new Problem(0, { detail: "The server did not answer. It is safe to try again." });
  }
  if (reply.ok) return { status: reply.status, headers: reply.headers, blob };
  const explained = reply.headers.get("content-type")?.includes("problem+json");
  const facts = explained ? JSON.parse(await blob.text()) : { detail: `The server answered with status ${reply.status}.` };
  throw new Problem(reply.status, facts);
}

export async function call(...request) {
  const { blob } = await send(...request);
  return JSON.parse(await blob.text());
}

/** Writes what went wrong into an element, with the way back in for someone who is signed out. */
export function explain(element, problem) {
  if (problem.status !== 401) return element.replaceChildren(problem.message);
  const href = `/sign-in?next=${encodeURIComponent(location.pathname)}`;
  const link = Object.assign(document.createElement("a"), { href, textContent: "Sign in again" });
  element.replaceChildren("You are signed out. ", link);
}
