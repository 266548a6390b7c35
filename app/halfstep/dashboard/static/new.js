// The form for a new study.

import { PATIENT, call, parsed, send } from "./api.js";
import { menuPath, pastedChoices, previewChoices } from "./choices.js";
import { draft, dropDraft, keepDraft, restoreDraft } from "./draft.js";
import { editRows, element, enterMovesOn, fieldsOf, fill, gains, lines, mistake, run, secondsOf, stored } from "./forms.js";
import { goals, hasGoals, showGoals } from "./goals.js";
import { ownTable } from "./tables.js";

const HOUR = 3600;
const WEEK = 7 * 24 * HOUR;
const OF_RANGES = ["low", "high", "step", "integer", "periodic"];
const OF_CONTEXT = ["now", "before"];
const OF_TUNED = ["start", "step", "max_step"];
const PLAIN = ["name", "unit", "budget", "confirm", "keep_days", "target", "tolerance", "seed", "note"];

const [form, rows, chosen, rare, adder] =
  ["create", "parameter-rows", "chosen", "show-rare", "add-parameter"].map((id) => document.getElementById(id));
const { continues, inherited } = form.dataset;
const earlier = ownTable(form, { specification });
const field = (name) => form.elements.namedItem(name);
const valueOf = (one) => (one.type === "checkbox" ? one.checked : one.value.trim());

const hasChoices = (row) => row.querySelector("[data-kind]").value === "choices";
const roleOf = (row) => row.querySelector("[data-role]").value; // the field that says so, or "" for one that is tuned
const isGiven = (row) => roleOf(row) === "context";
const applies = (row, name) => ![...(hasChoices(row) ? OF_RANGES : ["choices"]), ...(isGiven(row) ? OF_TUNED : OF_CONTEXT)].includes(name);

/** Shows the fields that apply, names them as the server's errors do, and gives the rows that are not empty. */
function usedRows() {
  const used = [];
  for (const row of rows.children) {
    if (fieldsOf(row).some(([name, one]) => applies(row, name) && valueOf(one))) used.push(row);
    row.classList.toggle("lists", hasChoices(row));
    row.classList.toggle("given", isGiven(row));
    for (const [name, one] of fieldsOf(row)) {
      one.name = `${used.at(-1) === row ? `parameters[${used.length - 1}]` : "empty"}.${name}`;
      (one.closest(".pasted") ?? one.closest("label")).hidden = !applies(row, name);
      if (name === "start" && one.placeholder !== "as found") one.placeholder = hasChoices(row) ? "any" : "middle";
    }
  }
  return used;
}

/** In a study that is continued, a list may name the old choices, whatever their types. */
function readerOf(field) {
  const row = field.closest(".parameter-row");
  const parameter = valueOf(row.querySelector("input"));
  return parameter === row.dataset.known ? menuPath(continues, parameter) : `/new/choices?${new URLSearchParams({ parameter })}`;
}

/** With `now`, its part of the present context. */
async function parameterOf(row) {
  // An empty field of a study that is continued must say so, or the old value would be taken over.
  const said = fieldsOf(row).filter(([name, one]) => applies(row, name) && (valueOf(one) || (continues && name !== "start")));
  const { when, before, ...parameter } = Object.fromEntries(said.map(([name, one]) => [name, valueOf(one) === "" ? null : valueOf(one)]));
  const list = row.querySelector("textarea");
  if (hasChoices(row)) parameter.choices = await pastedChoices(list, readerOf(list));
  for (const role of ["context", "per_batch"]) parameter[role] = roleOf(row) === role;
  // Rows that are taken over get a new parameter's start. A number without bounds needs one too.
  const start = before ?? (parameter.choices || (parameter.low && parameter.high) ? null : parameter.now);
  if (start) parameter.start = start;
  return when === false ? { ...parameter, when: null } : parameter;
}

function answers() {
  return {
    seconds: Number(field("seconds").value),
    together: Math.max(Number(field("together").value) || 1, 1),
    parameters: usedRows().length || Number(inherited),
    choices: usedRows().some(hasChoices),
    context: usedRows().some(roleOf),
    objectives: hasGoals(),
    track: field("track").value === "true",
    compare: field("compare").value === "true",
    gains: gains(form.elements) !== null,
  };
}

const choose = (given) => call("GET", `/new/method?${new URLSearchParams(given)}`);
let latest; // the answers whose method is to be shown

async function showMethod() {
  const [given, picked] = [(latest = answers()), field("method").selectedOptions[0]];
  showGoals(); // after the answers, which give a new row's fields their own names
  for (const [name, unused] of [["keep_days", !given.track], ["confirm", given.track], ["tolerance", given.track], ["target", given.track || given.compare || given.objectives]]) {
    field(name).closest("label").hidden = unused;
  }
  const { title, why, impossible } = picked.value
    ? { title: picked.text, why: "You chose it under Advanced." }
    : await choose(given).catch((problem) => ({ title: "No method is chosen yet", why: problem.message }));
  if (given !== latest) return;
  const heading = element("b", {}, title);
  const text = why + (given.seconds > HOUR ? " Each setting waits a week for its value." : "");
  if (chosen.textContent !== title + text) chosen.replaceChildren(heading, text);
  chosen.classList.toggle("impossible", Boolean(impossible));
}

async function specification() {
  const given = answers();
  const typed = PLAIN.map((name) => [name, field(name).closest("label").hidden ? null : valueOf(field(name)) || null]);
  const plain = Object.fromEntries(typed);
  const parameters = await Promise.all(usedRows().map(parameterOf));
  return {
    ...plain,
    confirm: plain.confirm ?? 0,
    continues,
    parameters: parameters.map(({ now, ...parameter }) => parameter),
    context: Object.fromEntries(parameters.filter(({ now }) => now).map(({ name, now }) => [name, now])),
    ...goals(),
    max_seconds: valueOf(field("max_seconds")) ? await secondsOf(field("max_seconds"), "/new") : null,
    method: field("method").value || (await choose(given)).method,
    gains: gains(form.elements),
    track: given.track,
    compare: given.compare,
    constraints: lines(field("constraints").value),
    forbid: new FormData(form).getAll("forbid").map((text) => JSON.parse(text)),
    safe: field("safe").checked,
    ...(given.seconds > HOUR && { lease_seconds: WEEK }),
  };
}

const isTaken = async (name) => name !== draft.sent && (await call("GET", `/new/name?${new URLSearchParams({ name })}`)).taken;
const takenText = (name) => `The name ${name} is taken by another study. Choose another name.`;
const madeText = (name) => `${name} has been created already, as this form stood before. Open it from the list of studies, or choose another name.`;

async function showTaken() {
  const [name, place] = [valueOf(field("name")), document.getElementById("taken")];
  place.replaceChildren();
  const taken = await isTaken(name).catch(() => false);
  if (taken && name === valueOf(field("name"))) place.textContent = "This name is taken.";
}

function claim(name) {
  draft.sent = name;
  keepDraft();
}

/** Where the form keeps what the server knows under this name. A field that is folded away is shown. */
function ownField(name = "") {
  rare.checked ||= /\.(log|integer|periodic|max_step)$/.test(name);
  const given = usedRows().findIndex((row) => `context.${valueOf(row.querySelector("input"))}` === name);
  if (given >= 0) return `parameters[${given}].now`;
  if (name === "parameters") return rows.querySelector("input")?.name;
  const [, place] = name.match(/^(.*)\.start$/) ?? [];
  if (!place || valueOf(field(name))) return name;
  const shown = ["low", "high", "before"].map((part) => field(`${place}.${part}`)).filter((one) => one && !one.closest("[hidden]"));
  return (shown.find((one) => !valueOf(one)) ?? shown.find((one) => one.name.endsWith(".before")))?.name ?? name;
}

/** The API joins a study that has this name and these fields. That is right only if this form has made it, and missed the answer. Gives it, and whether it is new. */
async function createStudy() {
  const name = valueOf(field("name"));
  const [again, wanted] = [name === draft.sent, await specification()];
  if (await isTaken(name)) throw mistake(takenText(name), "name");
  claim(name);
  const { status, blob } = await send("POST", "/v1/studies", wanted, PATIENT).catch((problem) => {
    if (!problem.passing && !again) claim(null);
    if (problem.status === 409) throw mistake((again ? madeText : takenText)(name), "name");
    problem.facts.field = ownField(problem.facts.field);
    throw problem;
  });
  if (status === 201 || again) return [await parsed(blob), status === 201];
  claim(null);
  throw mistake(takenText(name), "name");
}

/** A study whose table is refused is taken back while it is still empty, so that the form can be mended and sent again. */
async function addEarlier(study, isNew, content) {
  const path = `/v1/studies/${study.name}`;
  const which = `?study_id=${study.study_id}`;
  try {
    const reply = await earlier.add(path, study.study_id, content);
    stored(() => sessionStorage.setItem(`halfstep/added/${study.study_id}`, JSON.stringify(reply)));
  } catch (problem) {
    if (problem.passing) throw problem;
    const [now, { items }] = await Promise.all([call("GET", path + which), call("GET", `${path}/trials${which}&limit=1`)]);
    const hasOnlyInherited = isNew && !now.measurements && !now.open_trials;
    if (!items.length || hasOnlyInherited) {
      await send("PATCH", path, { status: "finished" });
      await send("DELETE", path + which);
      claim(null);
    }
    const blamed = problem.facts?.field ?? "";
    throw mistake(`Earlier measurements: ${problem.message}`, /^(columns|rows)\./.test(blamed) ? blamed : "file");
  }
}

async function create() {
  const content = await earlier.content();
  const [study, isNew] = await createStudy();
  if (content) await addEarlier(study, isNew, content);
  const { together } = answers();
  if (together > 1) stored(() => localStorage.setItem(`halfstep/worksheet/${study.study_id}`, JSON.stringify({ count: together })));
  dropDraft();
  location.assign(`/studies/${study.name}`);
}

editRows(rows, adder, "parameter-row", showMethod);
enterMovesOn(form);
form.addEventListener("input", showMethod);
form.addEventListener("change", ({ target }) => target.name === "name" && showTaken());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  run(form, create);
});

usedRows();
fill(form, JSON.parse(form.dataset.fill ?? "{}"));
rare.checked = [...rows.querySelectorAll(".rare input")].some(valueOf);
restoreDraft();
showMethod();
previewChoices(rows, readerOf);
if (field("name").value) showTaken();
if (field("pasted").value) field("pasted").dispatchEvent(new Event("input"));
