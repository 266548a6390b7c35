// An entry of bench mode is a trial with what has been typed for it. It stays in this browser until the server has it.
// {assignment, sides, worker, value, failed, typed, verb, extras, undone}: it has a verb from when it is recorded, and
// its extras once its numbers have been checked. `undone` is "asked" until the server has taken the old entry back.

import { assignments, objectives, settings, stored } from "./forms.js";

const form = document.getElementById("entry");
const study = document.getElementById("bench").dataset;
const prefix = `halfstep/bench/${study.name}/${study.id}/`; // another study may get this name
const lastKey = `halfstep/last/${study.id}`;
const { failed } = form.elements;

/** A field for each objective. The first is the entry's value, and the others are among what is `typed`. */
export const valueFields = [...form.querySelectorAll("[name=value], [data-objective]")];
const [value] = valueFields;

/** Besides the value. */
const others = [...form.querySelectorAll("input, select, textarea")].filter((field) => field !== value && field !== failed);
const labelOf = ({ name, dataset }) => JSON.stringify([name, dataset.parameter, dataset.side, dataset.of]);

// A key for each trial, so that two tabs do not overwrite each other.
const keyOf = ({ assignment }) => `${prefix}${assignment.trial}`;

export const kept = (entry) => JSON.parse(stored(() => localStorage.getItem(keyOf(entry))));
export const forget = (entry) => stored(() => localStorage.removeItem(keyOf(entry)));

export function keep(entry) {
  if (!entry.undone && !entry.value.trim() && !entry.failed && !Object.keys(entry.typed ?? {}).length) return forget(entry);
  stored(() => localStorage.setItem(keyOf(entry), JSON.stringify(entry)));
}

/** What has been recorded comes first, then what has been undone, and then a mere draft. */
export function leftOver() {
  const found = stored(() => Object.entries(localStorage).filter(([key]) => key.startsWith(prefix))) ?? [];
  const entries = found.map(([, text]) => JSON.parse(text));
  return entries.find((one) => one.verb) ?? entries.find((one) => one.undone) ?? entries[0];
}

/** This tab's last entry, with its receipt, so that it can still be undone after a reload. On a later visit it may be out of date. */
export function lastEntry() {
  const isReloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
  return isReloaded ? JSON.parse(stored(() => sessionStorage.getItem(lastKey))) : null;
}

export const keepLast = (entry) => stored(() => sessionStorage.setItem(lastKey, JSON.stringify(entry)));

/** The objectives that have been typed, as pairs of a field and text. */
export function typedValues(entry) {
  const pairs = valueFields.map((field) => [field, (field === value ? entry.value : (entry.typed?.[labelOf(field)] ?? "")).trim()]);
  return pairs.filter(([, text]) => text);
}

export function readForm() {
  const typed = others.filter((field) => field.value.trim()).map((field) => [labelOf(field), field.value]);
  return { value: value.value, failed: failed.checked, typed: Object.fromEntries(typed) };
}

export function fillForm(entry) {
  [value.value, failed.checked] = [entry.value, entry.failed];
  for (const field of others) field.value = entry.typed?.[labelOf(field)] ?? "";
  if (others.some((field) => field.value && field.closest("details"))) form.querySelector("details").open = true;
}

/** The seed is drawn apart from the sides, and is the same on every device, so the order gives nothing away. */
export const isSwapped = (assignment) => Boolean(assignment.versus) && assignment.seed % 2 === 1;

/** As text, since the server reads it. It is always the trial's own side less the other. */
export function valueOf({ assignment, value: typed }) {
  const text = typed.trim();
  if (!isSwapped(assignment) || !/^[-+−–]?[.,]?\d/.test(text) || Number(text) === 0) return text;
  return /^[-−–]/.test(text) ? text.slice(1) : `-${text.replace(/^\+/, "")}`;
}

/** As pairs of a name and text. Of two sides, the limits are about the trial's own. */
function sideReadings({ assignment }) {
  const own = isSwapped(assignment) ? "second" : "first";
  const fields = others.filter((field) => field.dataset.side && field.value.trim());
  const named = fields.map(({ dataset: { side, of }, value: text }) => [of && of !== own ? `versus ${side}` : side, text]);
  return [...assignments(form.elements.extras?.value ?? ""), ...named];
}

/** All its numbers, as pairs of a name by which the server checks them and text. */
export function numbersOf(entry) {
  return [
    ...(entry.said ? [] : typedValues(entry).map(([field, text]) => [field.name, text])),
    ...sideReadings(entry).map(([side, text]) => [`extra:${side}`, text]),
    ...settings(form).map(([parameter, text]) => [`actual:${parameter}`, text]),
    ["stderr", form.elements.stderr?.value ?? ""],
  ];
}

/** The body of a tell, for the entry that the form shows. */
export function tellOf(entry) {
  const { note, stderr } = form.elements;
  const { trial, study_id } = entry.assignment;
  const measured = valueFields[1] ? { values: objectives(form) } : { value: valueOf(entry) };
  const result = entry.failed ? { failed: true } : { ...measured, stderr: stderr?.value };
  const whole = entry.undone && { replace: true };
  return { trial, study_id, ...result, note: note.value, extras: entry.extras, actual: Object.fromEntries(settings(form)), ...whole };
}
