// Bench mode. Once an entry is recorded, it is repeated unchanged until there is an answer; the server stores it once.

import { call } from "./api.js";
import { suggestChoices } from "./choices.js";
import { dropQuestion, goTo, isMeant } from "./doubts.js";
import { fillForm, forget, isSwapped, keep, keepLast, kept, lastEntry, leftOver, numbersOf, readForm, tellOf, typedValues, valueFields } from "./entries.js";
import { settings, stored } from "./forms.js";
import { asksEach, carryOn, contextNumbers, givens, letGo, offerContext } from "./given.js";
import { showMissing } from "./missing.js";
import { address, reveal, showOnly, showPoint, showProgress, showReceipt, showTrouble, showVerdict } from "./stage.js";

const RETRY = 2000;
const TIMEOUT = 20_000;
const ASKS_A_VERDICT = 5; // while waiting, since it takes a fit
const KEPT = "Your value is kept here, and is being sent again…";
const AGAIN = "Trying again…";

const [start, point, form, more, discard, undo, better, changed] =
  ["start", "point", "entry", "more", "discard", "undo", "better", "changed"].map((id) => document.getElementById(id));
const { name, id: studyId, win } = document.getElementById("bench").dataset;
const [value] = valueFields;
let worker = stored(() => localStorage.getItem("halfstep/worker")) ?? `bench-${Math.random().toString(36).slice(2, 6)}`;
let entry = null;
let last = lastEntry(); // the entry that can be undone
let turn = 0; // so that an ask that was waiting gives way to an undo

const sleep = (time) => new Promise((wake) => setTimeout(wake, time));

async function insist(method, path, request, meanwhile) {
  for (;;) {
    try {
      const answer = await call(method, path, request, TIMEOUT);
      showTrouble();
      return answer;
    } catch (problem) {
      if (problem.status && !problem.passing) throw problem;
      showTrouble(`${problem.facts.plain ?? "The server does not answer."} ${meanwhile}`);
      await sleep(RETRY);
    }
  }
}

const post = (verb, request, meanwhile) => insist("POST", `/v1/studies/${name}/${verb}`, request, meanwhile);
const get = (route, pairs, meanwhile) => insist("GET", address(route, pairs), null, meanwhile);

function setLast(undoable) {
  keepLast((last = undoable));
  if (undo) undo.hidden = !last;
}

async function update() {
  const missing = await showProgress((entry ?? last)?.assignment.trial);
  if (!missing) return;
  showMissing(missing, (...receipt) => {
    showReceipt(...receipt);
    setLast(null); // or Undo would stand beside this receipt, and take back something else
    update();
  });
}

function lock(locked) {
  for (const field of form.querySelectorAll("input, textarea")) field.readOnly = locked;
  for (const control of [...form.querySelectorAll("button, select, [type=checkbox]"), changed, undo]) if (control) control.disabled = locked;
}

/** Between two points, `again` asks only for the context, with the last values on offer. */
function showStart({ again = false } = {}) {
  entry = null;
  showOnly(start);
  start.classList.toggle("again", again);
  start.elements.worker.value = worker;
  const first = start.querySelector(again ? "[data-parameter]" : ".primary");
  first.focus({ preventScroll: true });
  first.select?.();
  reveal(start);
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

function showEntry(next) {
  const isNew = form.hidden || next.assignment.trial !== entry?.assignment.trial;
  entry = next;
  const { trial, params, versus } = entry.assignment;
  const sides = entry.sides ?? (versus ? [params, versus.params] : [params]); // an earlier release kept no sides
  const task = entry.undone ? "enter it again" : versus ? "try both, then compare" : "set these, then measure";
  showOnly(point, form);
  showPoint(`Trial ${trial}: ${task}`, ...(isSwapped(entry.assignment) ? sides.toReversed() : sides));
  fillForm(entry);
  showReachable();
  lock(false);
  Object.assign(discard, { hidden: !entry.undone, textContent: entry.undone ? "Leave it as failed" : "Discard this value" });
  if (better && entry.value) more.open = true;
  (better && !entry.value ? better : value).focus({ preventScroll: true });
  if (isNew) reveal(point);
}

/** Asks until there is a trial or the study is finished. `assignment` is an answer that has come already. */
async function ask(assignment) {
  const mine = turn;
  entry = null;
  try {
    for (let asks = 0; mine === turn; asks++, assignment = null) {
      assignment ??= await post("ask", { worker, study_id: studyId, ...givens() }, AGAIN);
      if (mine !== turn) return;
      if (assignment.action === "measure") {
        const { sides } = await get("setting", [["trial", assignment.trial]], AGAIN);
        const { value = "", failed = false, typed } = kept({ assignment }) ?? {}; // it was begun before an undo
        if (mine === turn) showEntry({ assignment, sides, worker, value, failed, typed });
        return changed && update(); // in another context, today's level may be unknown
      }
      const isDone = assignment.action === "done";
      if (isDone || asks % ASKS_A_VERDICT === 0) {
        if (!asks) showVerdict(isDone);
        lock(false);
        const said = await get("verdict", [], AGAIN);
        if (mine === turn) showVerdict(isDone, said);
        update();
      }
      if (isDone) return;
      await sleep(RETRY); // sooner than a paused study asks for, since a person is waiting
    }
  } catch (problem) {
    if (mine !== turn) return;
    lock(false);
    letGo();
    showStart();
    showTrouble(problem);
  }
}

function close({ outcome, warning }) {
  const values = typedValues(entry).map(([{ dataset }, text]) => (dataset.objective ? `${dataset.objective} = ${text}` : text));
  const what = entry.failed || outcome === "failed" ? "failed" : (entry.said ?? values.join(", "));
  const receipt = [`Trial ${entry.assignment.trial} is recorded as ${what}.`, warning];
  forget(entry);
  showReceipt(...receipt);
  setLast({ ...entry, receipt });
  update();
}

/** Whether the entry may go out. A doubtful one waits for its user's word. */
async function check() {
  const found = await get("check", [["trial", entry.assignment.trial], ...numbersOf(entry)], KEPT);
  if (!(await isMeant(form, found))) {
    reopen();
    goTo(form, found.doubted[0])?.select();
    return false;
  }
  entry.extras = found.extras;
  keep(entry);
  return true;
}

/** Back to typing. */
function reopen(recorded = entry) {
  showEntry({ ...recorded, verb: undefined, extras: undefined, said: undefined, ...(recorded.said && { value: "" }) });
  keep(entry);
}

async function record() {
  lock(true);
  try {
    if (!entry.extras && !(await check())) return;
    if (!entry.undone) carryOn(entry.assignment);
    const verb = entry.undone ? "correct" : asksEach() ? "tell" : entry.verb;
    const answer = await post(verb, { ...tellOf(entry), ...(verb === "next" && { worker, ...givens() }) }, KEPT);
    close(answer);
    if (verb === "next") return ask(answer);
    if (entry.verb === "next" && (!asksEach() || answer.study_status === "finished")) return ask();
    lock(false);
    showStart({ again: entry.verb === "next" });
  } catch (problem) {
    if (problem.status === 401) return showTrouble(problem); // it goes out again after signing in
    reopen();
    showTrouble(problem);
    goTo(form, problem.facts?.field);
    discard.hidden &&= !problem.status || problem.status === 422;
  }
}

function submit(verb) {
  if (!entry || entry.verb) return;
  if (entry.failed === Boolean(typedValues(entry).length)) {
    value.focus();
    return showTrouble(entry.failed
      ? "There is a value, and the measurement is marked as failed. Clear one of them."
      : better ? "Press First, Same or Second." : "Type the value, or mark the measurement as failed.");
  }
  entry.verb = verb;
  keep(entry);
  record();
}

/** The server forgets nothing, so the trial is corrected to a bare failure until its right value comes. */
async function takeBack(recorded) {
  const { trial, study_id } = recorded.assignment;
  turn += 1;
  dropQuestion();
  lock(true);
  keep({ ...recorded, verb: undefined, undone: "asked" });
  try {
    await post("correct", { trial, study_id, failed: true, replace: true }, AGAIN);
    setLast(null);
    showReceipt(`Trial ${trial} is undone. It counts as failed until you enter it again.`, "", false);
    reopen({ ...recorded, undone: true });
    if (!better) value.select();
    update();
  } catch (problem) {
    forget(recorded);
    lock(false);
    if (!entry) showStart();
    showTrouble(problem);
  }
}

function resume() {
  const found = leftOver();
  if (!found) {
    showStart();
    return offerContext();
  }
  worker = found.worker;
  carryOn(found.assignment);
  if (found.undone === "asked") return takeBack(found);
  showEntry(found);
  if (found.verb) record();
  else discard.hidden = false;
}

start.addEventListener("submit", async (event) => {
  event.preventDefault();
  worker = start.elements.worker.value.trim() || worker;
  stored(() => localStorage.setItem("halfstep/worker", worker));
  const mine = ++turn;
  try {
    const found = changed ? await get("check", contextNumbers(), AGAIN) : {};
    if (mine !== turn) return;
    if (!(await isMeant(start, found))) return goTo(start, found.doubted[0]);
  } catch (problem) {
    showTrouble(problem);
    return goTo(start, problem.facts?.field);
  }
  showOnly();
  ask();
});

form.addEventListener("input", () => {
  keep(Object.assign(entry, readForm()));
  showReachable();
});
for (const one of [start, form]) suggestChoices(one, name);
// Enter goes on to the next objective, or to a limited side reading that is still empty. After the last it records.
form.addEventListener("keydown", (event) => {
  const fields = [...valueFields, ...(better ? [] : form.querySelectorAll("[data-side]"))];
  const later = event.key === "Enter" && fields.includes(event.target) ? fields.slice(fields.indexOf(event.target) + 1) : [];
  const next = later.find((field) => valueFields.includes(field) || !field.value.trim());
  if (!next) return;
  event.preventDefault();
  next.focus();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit(event.submitter?.value ?? "next");
});

better?.addEventListener("click", ({ target }) => {
  if (!target.matches("button") || !entry) return;
  const said = target.value === "0" ? "a tie" : `a win for the ${target.textContent.toLowerCase()}`;
  Object.assign(entry, { value: String(target.value * win), failed: false, said });
  submit("next");
});

undo?.addEventListener("click", () => takeBack(last));
changed?.addEventListener("click", () => {
  if (entry?.undone) {
    more.open = true;
    return showTrouble("Enter this trial again first. If its context was another, say so under “The context really met”.");
  }
  if (entry && typedValues(entry).length) {
    more.open = true;
    return showTrouble("A value is typed. Record it first, with the context really met, or clear it.");
  }
  if (entry) {
    carryOn(entry.assignment);
    forget(entry);
  }
  showStart({ again: true });
});

discard.addEventListener("click", () => {
  if (entry.undone) showReceipt(`Trial ${entry.assignment.trial} stays failed.`, "", false);
  forget(entry);
  showTrouble();
  resume();
});

addEventListener("beforeunload", (event) => {
  if (entry && typedValues(entry).length && !kept(entry)) event.preventDefault();
});

setLast(last);
if (last) showReceipt(...last.receipt);
resume();
update();
