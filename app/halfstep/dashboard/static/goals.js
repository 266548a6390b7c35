// The form for a new study: what is wanted of its value, or of each of several objectives.

import { editRows, fieldsOf, mistake } from "./forms.js";

const [form, rows, adder] = ["create", "goal-rows", "add-goal"].map((id) => document.getElementById(id));
const MOST = Number(rows.dataset.most);
const OF_SET_VALUE = ["match", "within"];

const field = (name) => form.elements.namedItem(name);
const isSet = (row) => row.querySelector("select").value === "match";
const applies = (row, name) => isSet(row) || !OF_SET_VALUE.includes(name);
const isUsed = (row) => fieldsOf(row).some(([name, one]) => applies(row, name) && one.value.trim());

/** Someone who compares has no value, and only says which is better. */
const compares = () => field("compare").value === "true";
const wanted = () => (compares() ? form.dataset.winning : field("direction").value);

/** Whether it is more than one value that is wanted high or low. */
export const hasGoals = () => ["match", "objectives"].includes(wanted());

/** Shows the fields that apply, and names them as the server's errors do. */
export function showGoals() {
  const kind = wanted();
  const question = field("direction")[0].closest("fieldset");
  question.hidden = question.disabled = compares();
  field("budget").nextElementSibling.textContent = `${compares() ? "Comparisons" : "Measurements"} to spend`;
  document.getElementById("set-value").hidden = kind !== "match";
  document.getElementById("goals").hidden = kind !== "objectives";
  field("unit").closest("label").hidden = kind === "objectives" || compares();
  field("match").required = kind === "match";
  adder.hidden = rows.children.length >= MOST;
  let used = 0;
  for (const row of rows.children) {
    const prefix = isUsed(row) ? `objectives[${used++}]` : "empty";
    for (const [name, one] of fieldsOf(row)) {
      one.name = `${prefix}.${name}`;
      one.closest("label").hidden = !applies(row, name);
      one.required = kind === "objectives" && prefix !== "empty" && applies(row, name) && ["name", "direction", "match"].includes(name);
      if (name === "weight") one.placeholder = isSet(row) ? "held" : "1";
    }
  }
}

function goalOf(row) {
  const typed = fieldsOf(row).filter(([name, one]) => applies(row, name) && one.value.trim());
  const { direction, ...goal } = Object.fromEntries(typed.map(([name, one]) => [name, one.value.trim()]));
  return isSet(row) ? goal : { ...goal, direction };
}

/** As fields of the specification. */
export function goals() {
  const kind = wanted();
  const used = [...rows.children].filter(isUsed);
  if (kind === "objectives" && used.length < 2) throw mistake("Name at least two objectives, or ask for a higher or a lower value.", "empty.name");
  if (kind === "objectives") return { objectives: used.map(goalOf) };
  return kind === "match" ? { match: field("match").value, within: field("within").value.trim() || null } : { direction: kind };
}

editRows(rows, adder, "goal-row", showGoals);
