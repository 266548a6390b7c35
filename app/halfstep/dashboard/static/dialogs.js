// Dialogs. They stand outside <main>, so no update of the page touches what is typed into them.

import { explain } from "./api.js";
import { refresh } from "./live.js";

const TOAST = 8000;

const toast = document.getElementById("toast");
let timer;

export function announce(message, { trouble = false } = {}) {
  toast.textContent = message;
  toast.classList.toggle("trouble", trouble);
  clearTimeout(timer);
  timer = setTimeout(() => toast.replaceChildren(), TOAST);
}

/** The button's data-* attributes fill the fields of the same names. */
function open(button) {
  const dialog = document.getElementById(button.dataset.open);
  const form = dialog.querySelector("form");
  for (const [name, value] of Object.entries(button.dataset)) {
    const field = form.elements.namedItem(name);
    if (field) field.value = value;
  }
  form.querySelector("[role=alert]").replaceChildren();
  form.dispatchEvent(new Event("open"));
  dialog.showModal();
  document.activeElement.select?.();
}

function pointAt(form, name) {
  const field = name && form.elements.namedItem(name);
  if (!field?.focus) return;
  field.closest("details")?.setAttribute("open", "");
  field.focus();
}

/** Runs a dialog's work, once at a time. Work that gives a message is done; after a problem, all stays as typed. */
export async function attempt(form, work) {
  if (form.hasAttribute("aria-busy")) return;
  const alert = form.querySelector("[role=alert]");
  form.setAttribute("aria-busy", "true");
  alert.replaceChildren();
  try {
    const message = await work(form.elements);
    if (!message) return;
    form.closest("dialog").close();
    announce(message);
    refresh();
  } catch (problem) {
    explain(alert, problem);
    pointAt(form, problem.facts?.field);
  } finally {
    form.removeAttribute("aria-busy");
  }
}

/** Gives the dialog's form, or null where the token's role leaves the dialog out. */
export function onSubmit(id, work) {
  const form = document.querySelector(`#${id} form`);
  form?.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form, work);
  });
  return form;
}

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-open]");
  if (opener) open(opener);
  target.closest("[data-close]")?.closest("dialog").close();
});
