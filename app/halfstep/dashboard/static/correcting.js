// The dialog that replaces a wrong measurement.

import { call, explain } from "./api.js";
import { here } from "./changing.js";
import { attempt, onSubmit, remark } from "./dialogs.js";
import { counted, element, objectives } from "./forms.js";

const [rewind, readings] = ["rewind", "told-readings"].map((id) => document.getElementById(id));
let told; // a promise of what else the measurement has

const isEdited = (field) => field.value !== field.defaultValue;
const asReading = (text) => (/^\s*-?(0|[1-9]\d*)(\.\d+)?\s*$/.test(text) ? Number(text) : text.trim()); // the server reads the rest

/** Only a correction that replaces the whole measurement can clear a part, so what has no field goes along. */
async function furtherParts({ note, stderr }) {
  const stored = await told;
  const edited = [...readings.querySelectorAll("input")].filter(isEdited);
  if (![...edited, note, stderr].some(isEdited)) return {};
  const extras = new Map(Object.entries(stored.extras));
  for (const { dataset, value } of edited) value.trim() ? extras.set(dataset.reading, asReading(value)) : extras.delete(dataset.reading);
  return { ...stored, extras: Object.fromEntries(extras), note: note.value, stderr: stderr.value.trim() || null, replace: true };
}

async function correct(fields, decision) {
  const { trial, value, failed, iterations } = fields;
  const values = value ? { value: value.value.trim() } : objectives(correction);
  if (!failed.checked && !Object.values(values).some(Boolean)) throw new Error("Type the right value, or mark the measurement as failed.");
  const result = { ...(failed.checked ? { failed: true } : value ? values : { values }), ...(await furtherParts(fields)) };
  try {
    const request = { trial: trial.value, study_id: here.id, ...result, ...decision };
    const { superseded, warning } = await call("POST", `${here.path}/correct`, request);
    remark([warning]);
    return `Trial ${trial.value} is corrected${superseded ? `, and ${counted(superseded, "later trial")} set aside` : ""}.`;
  } catch (problem) {
    if (!problem.facts?.iterations) throw problem;
    iterations.value = problem.facts.iterations;
    rewind.querySelector(".danger").textContent = `Set aside ${counted(problem.facts.trials, "later trial")}`;
    offerRewind(true);
    rewind.querySelector("button").focus();
  }
}

/** While the choice is open, the dialog's own button would only ask again. */
function offerRewind(isOffered) {
  rewind.hidden = !isOffered;
  correction.querySelector(".primary").hidden = isOffered;
}

function readingField([name, value]) {
  const field = element("input", { name: `extras.${name}`, defaultValue: value, autocomplete: "off" });
  field.dataset.reading = name;
  return element("label", {}, name, field);
}

async function showTold({ trial, note, stderr }) {
  const asked = trial.value;
  [note.defaultValue, stderr.defaultValue] = ["", ""];
  readings.replaceChildren();
  readings.hidden = true;
  const stored = await call("GET", `${here.home}/told?trial=${asked}&study_id=${here.id}`);
  if (asked !== trial.value) return stored;
  const typable = Object.entries(stored.extras).filter(([, one]) => ["number", "string"].includes(typeof one));
  const shown = new Map([...JSON.parse(readings.dataset.names).map((name) => [name, ""]), ...typable]);
  readings.replaceChildren(...[...shown].map(readingField));
  readings.hidden = !shown.size;
  [note.defaultValue, stderr.defaultValue] = [stored.note, stored.stderr ?? ""];
  return stored;
}

const correction = onSubmit("correct", (fields) => correct(fields));
correction?.addEventListener("open", () => {
  offerRewind(false);
  told = showTold(correction.elements);
  told.catch((problem) => explain(correction.querySelector("[role=alert]"), problem));
});
correction?.addEventListener("input", () => offerRewind(false));
rewind?.addEventListener("click", ({ target }) => {
  if (target.matches("button")) attempt(correction, (fields) => correct(fields, { rewind: target.value }));
});
