// Filling and reading forms. What is typed goes to the server as text, for it to read.

import { call, explain } from "./api.js";

const GAINS = ["a", "c", "A", "alpha", "gamma"];

/** Text goes in as text, never as markup. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function counted(count, word) {
  return `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;
}

/** A setting with the digits that can matter. Without `digits` it is a choice. */
export function rounded(exact, digits) {
  return !digits || Number.isInteger(exact) ? exact : Number(exact.toPrecision(Number(digits)));
}

/** A browser may refuse storage. */
export function stored(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

export function fill(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = form.elements.namedItem(name);
    if (field?.type === "checkbox") field.checked = Boolean(value);
    else if (field) field.value = Array.isArray(value) ? value.join("\n") : (value ?? "");
  }
}

export function lines(text) {
  return text.split("\n").map((line) => line.trim()).filter(Boolean);
}

/** Lines like "name = 1.5", as pairs of text. */
export function assignments(text) {
  return lines(text).map((line) => {
    const [, name, value] = line.match(/^(.+?)\s*=\s*(.+)$/) ?? line.match(/^(.+?)\s*[:\t]\s*(.+)$/) ?? [];
    if (!name) throw new Error(`“${line}” cannot be read. Write each line as name = value.`);
    return [name, value];
  });
}

/** The filled-in fields of a form, or of a part of one, that each stand for a parameter. As pairs. */
export function settings(part) {
  const fields = [...(part?.querySelectorAll("[data-parameter]") ?? [])].filter((field) => field.value.trim());
  // A picked choice goes as it was written, since 1, "1" and true may all be on offer.
  return fields.map((field) => [field.dataset.parameter, field.matches("select") ? JSON.parse(field.value) : field.value]);
}

/** The other way round. A parameter that has no value is left empty. */
export function fillSettings(part, values) {
  for (const field of part?.querySelectorAll("[data-parameter]") ?? []) {
    const value = Object.hasOwn(values, field.dataset.parameter) ? values[field.dataset.parameter] : "";
    field.value = field.options ? ([...field.options].find((one) => one.value && JSON.parse(one.value) === value)?.value ?? "") : value;
  }
}

/** The fields that each stand for an objective, by its name. An empty one is missing. */
export function objectives(form) {
  const fields = [...form.querySelectorAll("[data-objective]")];
  return Object.fromEntries(fields.map((field) => [field.dataset.objective, field.value.trim() || null]));
}

/** One that the page itself has found, in the field of this name. */
export const mistake = (message, field) => Object.assign(new Error(message), { facts: { field } });

/** For a call that is about one field alone. */
export const blaming = (field) => (problem) => {
  if (problem.status === 422) problem.facts.field = field.name;
  throw problem;
};

/** Of a time that is typed with its unit. `home` is the address of a page that the token may see. */
export async function secondsOf(field, home) {
  const { seconds } = await call("GET", `${home}/seconds?${new URLSearchParams({ text: field.value })}`).catch(blaming(field));
  return seconds;
}

/** `adder` adds a row from the template of this id, and each row's own button removes it. */
export function editRows(rows, adder, template, changed) {
  adder.addEventListener("click", () => {
    rows.append(document.getElementById(template).content.cloneNode(true));
    changed();
    rows.lastElementChild.querySelector("input").focus();
  });
  rows.addEventListener("click", ({ target }) => {
    if (!target.matches("[data-remove]")) return;
    target.closest("[role=group]").remove();
    changed();
    adder.focus();
  });
}

/** For a long form, which an Enter out of habit would send half filled in. */
export function enterMovesOn(form) {
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input:not([type=file])")) return;
    event.preventDefault();
    const stops = [...form.querySelectorAll("input, select, textarea, summary, button:not([data-remove])")].filter((one) => one.checkVisibility?.() ?? one.offsetParent);
    const isOfSameQuestion = (one) => one.type === "radio" && one.name === event.target.name;
    stops.slice(stops.indexOf(event.target) + 1).find((one) => !isOfSameQuestion(one))?.focus();
  });
}

/** A row's fields, each with the last part of its name. */
export const fieldsOf = (row) => [...row.querySelectorAll("[name]")].map((one) => [one.name.split(".").pop(), one]);

/** Null if none is given. */
export function gains(elements) {
  const given = GAINS.map((name) => [name, elements[`gains.${name}`].value.trim()]).filter(([, text]) => text);
  return given.length ? Object.fromEntries(given) : null;
}

/** Read now, so that a file that has changed since it was chosen is not taken for a lost connection. */
export async function contentOf(field) {
  try {
    return new Blob([await field.files[0].arrayBuffer()]);
  } catch {
    field.value = "";
    throw new Error("The file cannot be read; it may have changed since you chose it. Choose it again.");
  }
}

/** The field that an error names, or else the one that its first or last part names. */
function fieldNamed(form, name) {
  const names = name ? [name, name.replace(/^values\./, "value:"), name.match(/^\w*/)[0], name.split(".").pop(), `${name}.a`] : [];
  const shown = [...form.querySelectorAll("input:not([type=hidden]), select, textarea")].filter((one) => !one.closest("[hidden]"));
  const alike = names.map((one) => shown.filter((field) => field.name === one)).find((fields) => fields.length);
  return alike?.find((field) => field.checked) ?? alike?.[0];
}

/** As the page calls it, without its hint. In a row that has a name: Low of tilt. */
function labelOf(field) {
  const label = field.type === "radio" ? field.closest("fieldset")?.querySelector("legend") : field.labels[0];
  const texts = [...(label?.childNodes ?? [])].filter((node) => node.nodeType === Node.TEXT_NODE);
  const [own] = (texts.map((node) => node.data).join("").trim() || field.ariaLabel || "").split(/[,.] /);
  const naming = field.closest("[role=group]")?.querySelector("[name$='.name']");
  return naming?.value.trim() && naming !== field ? `${own} of ${naming.value.trim()}` : own;
}

export function pointAt(form, name) {
  const field = fieldNamed(form, name);
  if (!field) return;
  field.closest("details")?.setAttribute("open", "");
  field.ariaInvalid = "true";
  for (const type of ["input", "submit", "open"]) form.addEventListener(type, () => (field.ariaInvalid = null), { once: true, capture: true });
  field.focus({ preventScroll: true });
  field.scrollIntoView({ block: "center" });
  return field;
}

/** Of a whole setting, the server names the parameter only in its words. */
function blamed(form, { facts, message }) {
  const parts = [...form.querySelectorAll("[data-parameter]")].filter(({ name }) => name.startsWith(`${facts?.field}.`));
  return parts.find(({ dataset }) => message.includes(`'${dataset.parameter}'`))?.name ?? facts?.field;
}

/** Says what went wrong, and goes to the field that is to blame. The server's words get that field's label. */
export function complain(alert, form, problem) {
  const field = pointAt(form, blamed(form, problem));
  const label = field && problem.message === problem.facts.plain && labelOf(field);
  explain(alert, label ? { message: `${label}${label.endsWith("?") ? "" : ":"} ${problem.message}` } : problem);
  alert.scrollIntoView({ block: "nearest" });
}

/** Runs a form's work, once at a time, and gives what it gives. After a problem, all stays as typed. */
export async function run(form, work) {
  if (form.hasAttribute("aria-busy")) return;
  const alert = form.querySelector("[role=alert]");
  form.setAttribute("aria-busy", "true");
  alert.replaceChildren();
  try {
    return await work(form.elements);
  } catch (problem) {
    complain(alert, form, problem);
  } finally {
    form.removeAttribute("aria-busy");
  }
}
