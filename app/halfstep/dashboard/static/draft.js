// The form for a new study: what is typed outlasts a reload, and a visit to another page of this tab.

import { stored } from "./forms.js";

const [form, notice, reminder] = ["create", "restored", "file-lost"].map((id) => document.getElementById(id));
const KEY = `halfstep/new/${form.dataset.continues ?? ""}`;
const LISTS = [["parameter-rows", "parameter-row"], ["goal-rows", "goal-row"]].map((ids) => ids.map((id) => document.getElementById(id)));
const CONTROLS = "input:not([type=file]), select, textarea";

const origins = new WeakMap(); // of the rows that the page came with, their places
for (const [list] of LISTS) for (const [place, row] of [...list.children].entries()) origins.set(row, place);

const controlsOf = (row) => [...row.querySelectorAll(CONTROLS)];
/** The rows have their own. What is asked about a table is asked again. */
const ownControls = () => controlsOf(form).filter((one) => !one.closest("[role=group]") && (one.name === "pasted" || !one.closest(".own-table")));
const propertyOf = (control) => (["checkbox", "radio"].includes(control.type) ? "checked" : "value");
const read = (controls) => controls.map((one) => one[propertyOf(one)]);

function write(controls, values) {
  if (controls.length !== values.length) return; // the form is no longer the one that was filled in
  for (const [at, one] of controls.entries()) if (!one.readOnly) one[propertyOf(one)] = values[at];
}

/** `sent` is the name under which this form has asked for a study, which may exist even though no answer came. */
export const draft = { sent: null };
let dropped = false;
let lostFile;

export function keepDraft() {
  const lists = LISTS.map(([list]) => [...list.children].map((row) => [origins.get(row), read(controlsOf(row))]));
  const file = form.querySelector("[type=file]").files[0]?.name ?? lostFile;
  if (!dropped) stored(() => sessionStorage.setItem(KEY, JSON.stringify({ ...draft, lists, file, values: read(ownControls()) })));
}

export function dropDraft() {
  dropped = true;
  stored(() => sessionStorage.removeItem(KEY));
}

export function restoreDraft() {
  const kept = stored(() => JSON.parse(sessionStorage.getItem(KEY)));
  if (!kept) return;
  draft.sent = kept.sent;
  for (const [at, [list, template]] of LISTS.entries()) {
    const rows = kept.lists[at].map(([origin, values]) => {
      const row = list.children[origin] ?? document.importNode(template.content.firstElementChild, true);
      write(controlsOf(row), values);
      return row;
    });
    list.replaceChildren(...rows);
  }
  write(ownControls(), kept.values);
  notice.hidden = false;
  if (!kept.file) return;
  lostFile = kept.file;
  reminder.textContent = `A browser keeps no file. Choose ${lostFile} again, or the study starts without it.`;
  notice.querySelector("span").append(` Choose ${lostFile} again.`);
}

for (const type of ["input", "change", "click"]) form.addEventListener(type, ({ target }) => (type !== "click" || target.matches("button")) && keepDraft());
form.querySelector(".own-table").addEventListener("change", () => {
  lostFile = undefined;
  reminder.replaceChildren();
});
notice.querySelector("button").addEventListener("click", () => {
  dropDraft();
  location.reload();
});
