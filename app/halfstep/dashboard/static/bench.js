// Bench mode. Once an entry is recorded, it is repeated unchanged until there is an answer; the server stores it once.

import { call, explain } from "./api.js";
import { suggestChoices } from "./choices.js";
import { fillForm, forget, isSwapped, keep, kept, leftOver, readForm, sideReadings, tellOf, typedValues, valueFields } from "./entries.js";
import { pointAt, rounded, settings, stored } from "./forms.js";
import { asksEach, carryOn, offerContext, typedContext } from "./given.js";
import { showMissing } from "./missing.js";

const RETRY = 2000;
const TIMEOUT = 20_000;
const KEPT = "Your value is kept here, and is being sent again…";

const ids = ["start", "point", "caption", "waiting", "entry", "discard", "trouble", "receipt", "doubt", "undo", "better", "progress", "level", "changed"];
const [start, point, caption, waiting, form, discard, trouble, receipt, doubt, undo, better, progress, level, changed] =
  ids.map((id) => document.getElementById(id));
const { name, id: studyId, win } = document.getElementById("bench").dataset;
const [value] = valueFields;
let worker = stored(() => localStorage.getItem("halfstep/worker")) ?? `bench-${Math.random().toString(36).slice(2, 6)}`;
let entry = null;
let last = null; // the entry that can be undone
let doubted = value; // the field that a doubt is about
let looks = 0; // at the progress, of which only the last is shown
let turn = 0; // so that an ask that was waiting gives way to an undo

const sleep = (time) => new Promise((wake) => setTimeout(wake, time));

function showOnly(...parts) {
  for (const part of [start, point, waiting, form]) part.hidden = !parts.includes(part);
  discard.hidden = doubt.hidden = true;
}

function showPoint(heading, ...sides) {
  caption.textContent = heading;
  document.getElementById("sides")?.toggleAttribute("hidden", sides.length < 2);
  for (const knob of point.querySelectorAll("[data-name]")) {
    const { name, digits } = knob.dataset;
    knob.hidden = !Object.hasOwn(sides[0], name);
    knob.querySelectorAll("dd").forEach((cell, side) => {
      const exact = knob.hidden ? undefined : sides[side]?.[name];
      cell.hidden = exact === undefined;
      cell.title = exact ?? "";
      cell.textContent = cell.hidden ? "" : rounded(exact, digits);
    });
  }
}

/** A parameter that the trial lacks may exist at the setting reached, once another choice is picked for one that it needs. */
function showReachable() {
  const picked = new Map(settings(form));
  for (const field of form.querySelectorAll("[data-parents]")) {
    const { parameter, parents } = field.dataset;
    const exists = Object.hasOwn(entry.assignment.params, parameter) || JSON.parse(parents).some((one) => picked.has(one));
    field.closest("label").hidden = !exists;
  }
}

async function showProgress() {
  const [mine, trial] = [++looks, (entry ?? last)?.assignment.trial ?? ""];
  const { spent, budget, left, missing, unknown } = await call("GET", `/studies/${name}/bench/progress?trial=${trial}`).catch(() => ({}));
  if (spent === undefined || mine !== looks) return;
  const [bar, words] = progress.children;
  Object.assign(bar, { hidden: !budget, max: budget ?? 1, value: spent });
  words.textContent = `${spent}${budget ? ` of ${budget}` : ""} ${progress.dataset.noun}${left && ` · ${left} left`}`;
  level.textContent = unknown;
  showMissing(missing, acknowledge);
}

function acknowledge(message, warning) {
  receipt.textContent = `${message} ${warning}`;
  receipt.classList.toggle("good", !warning);
  showProgress();
}

function showStart() {
  entry = null;
  showOnly(start);
  start.classList.remove("again");
  start.elements.worker.value = worker;
  start.querySelector("button").focus();
}

function begin() {
  showStart();
  offerContext();
}

/** Between two points, with the last values on offer. */
function askForContext() {
  showStart();
  start.classList.add("again");
  const field = start.querySelector("[data-parameter]");
  field.focus();
  field.select?.();
}

function lock(locked) {
  for (const field of form.querySelectorAll("input, textarea")) field.readOnly = locked;
  for (const control of form.querySelectorAll("button, select, [type=checkbox]")) control.disabled = locked;
  if (changed) changed.disabled = locked;
  if (undo) undo.hidden = locked || !last;
}

function showEntry(next) {
  entry = next;
  const { trial, params, versus } = entry.assignment;
  const sides = versus ? [params, versus.params] : [params];
  const task = entry.undone ? "enter it again" : versus ? "try both, then compare" : "set these, then measure";
  showOnly(point, form);
  showPoint(`Trial ${trial}: ${task}`, ...(isSwapped(entry.assignment) ? sides.reverse() : sides));
  fillForm(entry);
  showReachable();
  lock(false);
  if (better && entry.value) form.querySelector("details").open = true;
  (better && !entry.value ? better : value).focus({ preventScroll: true });
}

async function insist(method, path, request, meanwhile) {
  for (;;) {
    try {
      const answer = await call(method, path, request, TIMEOUT);
      trouble.replaceChildren();
      return answer;
    } catch (problem) {
      if (problem.status && !problem.passing) throw problem;
      trouble.textContent = `${problem.status ? problem.message : "The server does not answer"}. ${meanwhile}`;
      await sleep(RETRY);
    }
  }
}

const post = (verb, request, meanwhile) => insist("POST", `/v1/studies/${name}/${verb}`, request, meanwhile);

async function follow(assignment) {
  const mine = turn;
  entry = null;
  if (assignment.action === "measure") {
    const draft = kept({ assignment }); // it was begun before an undo
    return showEntry({ assignment, worker, value: draft?.value ?? "", failed: draft?.failed ?? false, typed: draft?.typed });
  }
  if (assignment.action === "done") {
    showOnly(point);
    return showPoint("The study is finished. Its recommendation:", assignment.params);
  }
  showOnly(waiting);
  await sleep(RETRY); // sooner than a paused study asks for, since a person is waiting
  if (mine === turn) ask();
}

async function ask() {
  const mine = turn;
  try {
    const assignment = await post("ask", { worker, study_id: studyId, ...typedContext() }, "Trying again…");
    if (mine === turn) follow(assignment);
    if (changed && assignment.action === "measure") showProgress(); // in another context, today's level may be unknown
  } catch (problem) {
    explain(trouble, problem);
    showStart();
    pointAt(start, problem.facts?.field);
  }
}

function close({ outcome, warning }) {
  const values = typedValues(entry).map(([{ dataset }, text]) => (dataset.objective ? `${dataset.objective} = ${text}` : text));
  const what = entry.failed || outcome === "failed" ? "failed" : (entry.said ?? values.join(", "));
  acknowledge(`Trial ${entry.assignment.trial} is recorded as ${what}.`, warning);
  last = entry;
  lock(false);
}

/** Whether the entry may go out. A doubtful one waits for its user's word. */
async function check() {
  const typed = sideReadings(entry).map(([side, text]) => [`extra:${side}`, text]);
  const values = entry.said ? [] : typedValues(entry).map(([field, text]) => [field.name, text]);
  const query = new URLSearchParams([["trial", entry.assignment.trial], ...values, ...typed]);
  const found = await insist("GET", `/studies/${name}/bench/check?${query}`, null, KEPT);
  if (found.doubt && !entry.sure) {
    [doubt.hidden, doubt.firstElementChild.textContent] = [false, `${found.doubt} It is not stored yet. Is it right?`];
    doubted = form.elements.namedItem(found.doubted[0]);
    for (const button of doubt.querySelectorAll("button")) button.disabled = false;
    doubt.querySelector("button").focus();
    return false;
  }
  entry.extras = found.extras;
  keep(entry);
  return true;
}

/** Back to typing. */
function reopen() {
  showEntry({ ...entry, verb: undefined, extras: undefined, sure: undefined, said: undefined });
  keep(entry);
}

async function record() {
  lock(true);
  receipt.replaceChildren();
  try {
    if (!entry.extras && !(await check())) return;
    if (!entry.undone) carryOn(entry.assignment);
    const verb = entry.undone ? "correct" : asksEach() ? "tell" : entry.verb;
    const answer = await post(verb, { ...tellOf(entry), ...(verb === "next" && { worker, ...typedContext() }) }, KEPT);
    forget(entry);
    close(answer);
    if (entry.verb === "tell") return showStart();
    if (verb === "next") return follow(answer);
    if (asksEach()) return askForContext();
    showOnly();
    ask();
  } catch (problem) {
    explain(trouble, problem);
    if (problem.status === 401) return; // it goes out again after signing in
    reopen();
    pointAt(form, problem.facts?.field);
    discard.hidden = !problem.status || problem.status === 422;
  }
}

function submit(verb) {
  if (!entry || entry.verb) return;
  if (entry.failed === Boolean(typedValues(entry).length)) {
    trouble.textContent = entry.failed
      ? "There is a value, and the measurement is marked as failed. Clear one of them."
      : better ? "Press First, Same or Second." : "Type the value, or mark the measurement as failed.";
    return value.focus();
  }
  entry.verb = verb;
  keep(entry);
  record();
}

/** The server forgets nothing, so the trial is corrected to a failed one until its right value comes. */
async function undoLast() {
  const [undone, { trial, study_id }] = [last, last.assignment];
  turn += 1;
  lock(true);
  try {
    await post("correct", { trial, study_id, failed: true }, "Trying again…");
    [last, entry] = [null, { ...undone, undone: true, ...(undone.said && { value: "" }) }];
    receipt.textContent = `Trial ${trial} is undone. It counts as failed until you enter it again.`;
    receipt.classList.remove("good");
    reopen();
    value.select();
    discard.hidden = false;
  } catch (problem) {
    explain(trouble, problem);
    lock(false);
    if (!entry) showStart();
  }
}

function resume() {
  const found = leftOver();
  if (!found) return begin();
  worker = found.worker;
  showEntry(found);
  carryOn(found.assignment);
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
  keep(Object.assign(entry, readForm()));
  showReachable();
});
for (const one of [start, form]) suggestChoices(one, name);
// Enter goes from one objective to the next, and records only after the last.
form.addEventListener("keydown", (event) => {
  const next = event.key === "Enter" && valueFields.includes(event.target) && valueFields[valueFields.indexOf(event.target) + 1];
  if (!next) return;
  event.preventDefault();
  next.focus();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit(event.submitter?.value ?? "next");
});

better?.addEventListener("click", ({ target, detail }) => {
  if (!target.matches("button") || detail > 1) return; // a double click would answer the next trial too
  const said = target.value === "0" ? "a tie" : `a win for the ${target.textContent.toLowerCase()}`;
  Object.assign(entry, { value: String(target.value * win), failed: false, said });
  submit("next");
});

document.getElementById("retype").addEventListener("click", () => {
  reopen();
  doubted.focus();
  doubted.select();
});
document.getElementById("insist").addEventListener("click", () => {
  [entry.sure, doubt.hidden] = [true, true];
  keep(entry);
  record();
});
undo?.addEventListener("click", undoLast);
changed?.addEventListener("click", () => {
  if (entry && typedValues(entry).length) {
    trouble.textContent = "A value is typed. Record it first, with the context really met, or clear it.";
    form.querySelector("details").open = true;
    return;
  }
  if (entry) forget(entry);
  askForContext();
});

discard.addEventListener("click", () => {
  forget(entry);
  trouble.replaceChildren();
  resume();
});

addEventListener("beforeunload", (event) => {
  if (entry && typedValues(entry).length && !kept(entry)) event.preventDefault();
});

resume();
showProgress();
