// A study's pages: the controls that change it, for an admin.

import { call, send } from "./api.js";
import { suggestChoices } from "./choices.js";
import { announce, attempt, changes, onSubmit, remark } from "./dialogs.js";
import { counted, fillSettings, gains, lines, objectives, secondsOf, settings } from "./forms.js";
import { refresh } from "./live.js";
import { editOffer } from "./offer.js";

export const about = document.getElementById("study").dataset;
const rewind = document.getElementById("rewind");

/** The id is as it was when a dialog opened, since another study may take the name. */
export const here = { name: about.name, home: `/studies/${about.name}`, path: `/v1/studies/${about.name}`, id: about.id };

/** A patch takes no id, so a read that does goes first. */
export async function patch(change) {
  await send("GET", `${here.path}/changes?limit=1&study_id=${here.id}`);
  return call("PATCH", here.path, change);
}

/** What the study lacks to measure this many more of the user's own points. */
export const roomFor = (count = 1) => call("GET", `${here.home}/room?${new URLSearchParams({ count, study_id: here.id })}`);

/** The patch that allows the time in this field on top of what has been allowed. */
export async function moreTime(field) {
  const [more, { seconds }] = await Promise.all([secondsOf(field, here.home), roomFor()]);
  return { max_seconds: Math.ceil(seconds) + more };
}

async function setStatus(status) {
  try {
    await patch({ status });
  } catch (problem) {
    announce(problem.message, { trouble: true });
  }
  refresh();
}

async function correct({ trial, value, failed, iterations }, decision) {
  const values = value ? { value: value.value.trim() } : objectives(correction);
  if (!failed.checked && !Object.values(values).some(Boolean)) throw new Error("Type the right value, or mark the measurement as failed.");
  const result = failed.checked ? { failed: true } : value ? values : { values };
  try {
    const request = { trial: trial.value, study_id: here.id, ...result, ...decision };
    const { superseded, warning } = await call("POST", `${here.path}/correct`, request);
    remark([warning]);
    return `Trial ${trial.value} is corrected${superseded ? `, and ${counted(superseded, "later trial")} superseded` : ""}.`;
  } catch (problem) {
    if (!problem.facts?.iterations) throw problem;
    iterations.value = problem.facts.iterations;
    rewind.hidden = false;
    rewind.querySelector("button").focus();
  }
}

const correction = onSubmit("correct", (fields) => correct(fields));
correction?.addEventListener("open", () => (rewind.hidden = true));
rewind?.addEventListener("click", ({ target }) => {
  if (target.matches("button")) attempt(correction, (fields) => correct(fields, { rewind: target.value }));
});

const budgeting = onSubmit("budget", async ({ status, more, untimed }, form) => {
  const { budget, max_iterations } = changes(form);
  const time = untimed.checked ? { max_seconds: null } : more.value.trim() ? await moreTime(more) : null;
  const study = await patch({ budget, max_iterations, ...time, ...(status.value && { status: status.value }) });
  return `${time ? "The time allowance is changed. " : ""}The budget is ${study.budget ?? "unlimited"}, and the study is ${study.status}.`;
});
budgeting?.addEventListener("open", () => (document.getElementById("timed").hidden = !budgeting.elements.allowed.value));

// A search ends when only the confirming measurements are left of its budget. The pause keeps the count still meanwhile.
const confirming = onSubmit("confirm", async ({ count, done, more }) => {
  const [wanted, time] = [Number(count.value), more.required ? await moreTime(more) : null];
  const before = await call("GET", here.path);
  const study = before.status === "running" ? await patch({ status: "paused" }) : before;
  const change = { confirm: Number(done.value) + wanted, budget: study.measurements + study.open_trials + wanted };
  try {
    await patch({ ...change, ...time, ...(study.reason === "user" && { status: "paused" }) });
  } catch (problem) {
    if (before.status === "running") await patch({ status: "running" });
    throw problem;
  }
  await patch({ status: "running" });
  return `The study now hands out ${counted(wanted, "confirming trial")}.`;
});
confirming?.addEventListener("open", () => {
  const { more, lacks_time } = confirming.elements;
  more.required = Boolean(lacks_time.value);
  more.closest("label").hidden = !more.required;
});

onSubmit("finish", async () => {
  await patch({ status: "finished" });
  return "The study is finished.";
});

async function patchParameter(name, change) {
  const study = await patch({ parameters: [{ name, ...change }] });
  return `${name} is changed.${study.status === "finished" ? " The study is finished; press Go on to use the change." : ""}`;
}

onSubmit("parameter", async (fields, form) => {
  return patchParameter(fields.namedItem("name").value, changes(form));
});

const offer = onSubmit("offer", async (fields, form) => {
  const [name, { unit }] = [fields.namedItem("name").value, changes(form)];
  return patchParameter(name, { choices: await offered(), unit });
});
const offered = offer && editOffer(offer, here);

const aiming = onSubmit("goal", async (fields, form) => {
  const name = fields.namedItem("name").value;
  await patch({ objectives: [{ name, ...changes(form) }] });
  return `${name} is changed.`;
});
aiming?.addEventListener("open", () => {
  const { match, within, weight } = aiming.elements;
  for (const field of [match, within]) field.closest("label").hidden = !match.value;
  [match.required, weight.placeholder] = [Boolean(match.value), match.value ? "held" : "1"];
});

onSubmit("limits", async ({ constraints, safe }) => {
  await patch({ constraints: lines(constraints.value), safe: safe.checked });
  return "The limits are saved.";
});

onSubmit("method", async (fields, form) => {
  const entries = Object.entries(changes(form));
  const change = Object.fromEntries(entries.filter(([name]) => !name.startsWith("gains.")));
  if (entries.some(([name]) => name.startsWith("gains."))) change.gains = gains(fields);
  if (change.max_seconds) change.max_seconds = await secondsOf(fields.max_seconds, here.home);
  if (change.confirm === null) change.confirm = 0;
  await patch(change);
  return "The changes are saved.";
});

const standing = onSubmit("standing", async (fields, form) => {
  const forgotten = Object.keys(JSON.parse(about.standing)).map((name) => [name, null]);
  await patch({ context: Object.fromEntries([...forgotten, ...settings(form)]) });
  return "The context is saved.";
});
standing?.addEventListener("open", () => fillSettings(standing, JSON.parse(about.standing)));
if (standing) suggestChoices(standing, here.name);

onSubmit("edit", async ({ note }) => {
  await patch({ note: note.value });
  return "The note is saved.";
});

onSubmit("delete", async (fields) => {
  if (fields.namedItem("name").value.trim() !== here.name) throw new Error(`Type ${here.name} to delete it.`);
  await send("DELETE", `${here.path}?study_id=${here.id}`);
  location.assign("/");
});

document.addEventListener("click", ({ target, detail }) => {
  if (target.dataset.open || target.dataset.status || target.closest("#weights")) here.id = about.id;
  if (target.dataset.status && detail < 2) setStatus(target.dataset.status); // a double click would undo itself
});
