// Dialogs. They stand outside <main>, so no update of the page touches what is typed into them.

import { explain } from "./api.js";
import { element, fill, run } from "./forms.js";
import { refresh } from "./live.js";

const TOAST = 8000;

const toast = document.getElementById("toast");
const opened = new WeakMap(); // by form, what its fields held when it opened
let timer;

export function announce(message, { trouble = false } = {}) {
  toast.textContent = message;
  toast.classList.toggle("trouble", trouble);
  clearTimeout(timer);
  timer = setTimeout(() => toast.replaceChildren(), TOAST);
}

/** For a control that has no form in which to say it. */
export function announceProblem(problem) {
  announce("", { trouble: true });
  explain(toast, problem);
}

/** Warnings, in a dialog. A toast would be gone before they were read. */
export function remark(warnings) {
  const dialog = document.getElementById("remarks");
  const items = warnings.filter(Boolean).map((warning) => element("li", { className: "notice" }, warning));
  dialog.querySelector("ul").replaceChildren(...items);
  if (items.length) dialog.showModal();
}

function open(button) {
  const dialog = document.getElementById(button.dataset.open);
  const form = dialog.querySelector("form");
  const values = JSON.parse(button.dataset.fill ?? "{}");
  if (Object.keys(values).length) {
    form.reset();
    for (const field of form.querySelectorAll("[type=hidden]")) field.value = "";
    fill(form, values);
  }
  opened.set(form, new FormData(form));
  form.querySelector("[role=alert]").replaceChildren();
  form.dispatchEvent(new Event("open"));
  dialog.showModal();
  form.elements.namedItem(button.dataset.focus ?? "")?.focus();
  document.activeElement.select?.();
}

/** Only the fields that the user has changed, so that another's change of the others stands. Empty is null, but for a unit. */
export function changes(form) {
  const now = [...new FormData(form)].filter(([name, text]) => text !== opened.get(form).get(name));
  return Object.fromEntries(now.map(([name, text]) => [name, text.trim() || (name === "unit" ? "" : null)]));
}

/** Work that gives a message is done, and its dialog closes. */
export async function attempt(form, work) {
  const message = await run(form, (elements) => work(elements, form));
  if (!message) return;
  form.closest("dialog").close();
  announce(message);
  refresh();
}

/** Gives the dialog's form, or null where the page or the token's role leaves the dialog out. */
export function onSubmit(id, work) {
  const form = document.querySelector(`dialog#${id} form`);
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
