// A study's pages: the controls that change it, for an admin.

import { call, send } from "./api.js";
import { suggestChoices } from "./choices.js";
import { announceProblem, changes, onSubmit } from "./dialogs.js";
import { counted, fillSettings, gains, lines, secondsOf, settings } from "./forms.js";
import { refresh } from "./live.js";
import { editOffer } from "./offer.js";

export const about = document.getElementById("study").dataset;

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
    announceProblem(problem);
  }
  refresh();
}

onSubmit("finish", async () => {
  await patch({ status: "finished" });
  return "The study is finished.";
});

/** A finished study needs more than a change to search again. */
function withNextStep(message, { status }) {
  const button = document.getElementById("go-on") ?? document.getElementById("toggle") ?? document.getElementById("open-budget");
  return status === "finished" && button ? `${message} The study is finished; press ${button.textContent} to search on.` : message;
}

async function patchParameter(name, change) {
  return withNextStep(`${name} is changed.`, await patch({ parameters: [{ name, ...change }] }));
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
  return withNextStep("The limits are saved.", await patch({ constraints: lines(constraints.value), safe: safe.checked }));
});

const ruling = onSubmit("method", async (fields, form) => {
  const entries = Object.entries(changes(form));
  const change = Object.fromEntries(entries.filter(([name]) => !name.startsWith("gains.")));
  if (entries.some(([name]) => name.startsWith("gains."))) change.gains = gains(fields);
  if (change.max_seconds) change.max_seconds = await secondsOf(fields.max_seconds, here.home);
  if (change.confirm === null) change.confirm = 0;
  return withNextStep("The changes are saved.", await patch(change));
});

// Fewer days remove trials for good, which a plain Save would not say.
let keptDays;
ruling?.addEventListener("open", () => (keptDays = Number(ruling.elements.keep_days?.value) || Infinity));
for (const type of ["open", "input"]) ruling?.addEventListener(type, () => {
  const days = Number(ruling.elements.keep_days?.value.replace(",", "."));
  ruling.querySelector(".primary").textContent = days > 0 && days < keptDays ? `Save, and remove trials older than ${counted(days, "day")}` : "Save";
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
