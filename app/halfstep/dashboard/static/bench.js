// Bench mode. An entry is a point with what has been typed for it, and stays in this browser until the server has it.
// Once sent, it is repeated unchanged until there is an answer; the server stores a repeated tell only once.

import { call, explain } from "./api.js";

const RETRY = 2000;
const TIMEOUT = 20_000;

const [start, point, caption, waiting, form, discard, trouble, receipt] =
  ["start", "point", "caption", "waiting", "entry", "discard", "trouble", "receipt"].map((id) => document.getElementById(id));
const { name, id: studyId } = document.getElementById("bench").dataset;
const { value, failed } = form.elements;
const prefix = `halfstep/bench/${name}/`;
let worker = stored(() => localStorage.getItem("halfstep/worker")) ?? `bench-${Math.random().toString(36).slice(2, 6)}`;
let entry = null; // {assignment, worker, value, failed, verb}; it has a verb from when it is sent

/** A browser may refuse storage. The entry then lasts as long as the page. */
function stored(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

// A key for each trial, so that two tabs do not overwrite each other.
const keyOf = ({ assignment }) => `${prefix}${assignment.study_id}/${assignment.trial}`;
const forget = () => stored(() => localStorage.removeItem(keyOf(entry)));
const sleep = (time) => new Promise((wake) => setTimeout(wake, time));

function keep() {
  if (!entry.value.trim() && !entry.failed) return forget();
  stored(() => localStorage.setItem(keyOf(entry), JSON.stringify(entry)));
}

function leftOver() {
  const keys = stored(() => Object.keys(localStorage).filter((key) => key.startsWith(prefix)));
  return keys?.length ? JSON.parse(localStorage.getItem(keys[0])) : null;
}

function showOnly(...parts) {
  for (const part of [start, point, waiting, form]) part.hidden = !parts.includes(part);
  discard.hidden = true;
}

function showPoint(heading, x) {
  caption.textContent = heading;
  point.querySelectorAll("dd").forEach((knob, index) => {
    const exact = x[index];
    knob.title = exact;
    const rounded = Number.isInteger(exact) ? exact : Number(exact?.toPrecision(Number(knob.dataset.digits)));
    knob.textContent = rounded;
  });
}

function showStart() {
  entry = null;
  showOnly(start);
  start.elements.worker.value = worker;
  start.querySelector("button").focus();
}

function lock(locked) {
  value.readOnly = locked;
  for (const control of [failed, ...form.querySelectorAll("button")]) control.disabled = locked;
}

function showEntry(next) {
  entry = next;
  showOnly(point, form);
  showPoint(`Trial ${entry.assignment.trial}: set these, then measure`, entry.assignment.x);
  [value.value, failed.checked] = [entry.value, entry.failed];
  lock(false);
  value.focus({ preventScroll: true });
}

async function insist(verb, request, meanwhile) {
  for (;;) {
    try {
      const answer = await call("POST", `/v1/studies/${name}/${verb}`, request, TIMEOUT);
      trouble.replaceChildren();
      return answer;
    } catch (problem) {
      if (problem.status && !problem.passing) throw problem;
      trouble.textContent = `${problem.status ? problem.message : "The server does not answer"}. ${meanwhile}`;
      await sleep(RETRY);
    }
  }
}

async function follow(assignment) {
  entry = null;
  if (assignment.action === "measure") return showEntry({ assignment, worker, value: "", failed: false });
  if (assignment.action === "done") {
    showOnly(point);
    return showPoint("The study is finished. Its recommendation:", assignment.x);
  }
  showOnly(waiting);
  await sleep(RETRY); // sooner than a paused study asks for, since a person is waiting
  ask();
}

async function ask() {
  try {
    follow(await insist("ask", { worker, study_id: studyId }, "Trying again…"));
  } catch (problem) {
    explain(trouble, problem);
    showStart();
  }
}

function acknowledge({ outcome, warning }) {
  const what = entry.failed || outcome === "failed" ? "failed" : entry.value.trim();
  receipt.textContent = `Trial ${entry.assignment.trial} is recorded as ${what}. ${warning}`;
  receipt.classList.toggle("good", !warning);
}

async function record() {
  const { assignment: { trial, study_id }, verb } = entry;
  const result = entry.failed ? { failed: true } : { value: entry.value };
  const request = { trial, study_id, ...result, ...(verb === "next" && { worker }) };
  lock(true);
  receipt.replaceChildren();
  try {
    const answer = await insist(verb, request, "Your value is kept here, and is being sent again…");
    forget();
    acknowledge(answer);
    if (verb === "next") follow(answer);
    else showStart();
  } catch (problem) {
    explain(trouble, problem);
    if (problem.status === 401) return; // it goes out again after signing in
    showEntry({ ...entry, verb: undefined });
    keep();
    discard.hidden = problem.status === 422;
  }
}

function resume() {
  const found = leftOver();
  if (!found) return showStart();
  worker = found.worker;
  showEntry(found);
  if (found.verb) record();
  else discard.hidden = false;
}

start.addEventListener("submit", (event) => {
  event.preventDefault();
  worker = start.elements.worker.value.trim() || worker;
  stored(() => localStorage.setItem("halfstep/worker", worker));
  showOnly();
  ask();
});

form.addEventListener("input", () => {
  Object.assign(entry, { value: value.value, failed: failed.checked });
  keep();
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!entry || entry.verb) return;
  if (entry.failed === Boolean(entry.value.trim())) {
    trouble.textContent = entry.failed
      ? "There is a value, and the measurement is marked as failed. Clear one of them."
      : "Type the value, or mark the measurement as failed.";
    return value.focus();
  }
  entry.verb = event.submitter?.value ?? "next";
  keep();
  record();
});

discard.addEventListener("click", () => {
  forget();
  trouble.replaceChildren();
  resume();
});

addEventListener("beforeunload", (event) => {
  const isKept = entry && stored(() => localStorage.getItem(keyOf(entry)));
  if (entry?.value && !isKept) event.preventDefault();
});

resume();
