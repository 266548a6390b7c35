// Bench mode: the question that a doubtful number gets before it is stored.

import { changed } from "./presses.js";

const [doubt, retype, insist] = ["doubt", "retype", "insist"].map((id) => document.getElementById(id));
let answer;

function close(isRight) {
  doubt.hidden = true;
  answer?.(isRight);
  answer = null;
}

/** Whether the numbers may be stored, given what the server's check has found. If need be, the user is asked. */
export function isMeant(form, found) {
  if (!found.doubt) return true;
  dropQuestion();
  form.querySelector("[data-messages]").prepend(doubt);
  [doubt.hidden, doubt.firstElementChild.textContent] = [false, `${found.doubt} It is not stored yet. Is it right?`];
  retype.disabled = insist.disabled = false;
  changed();
  retype.focus({ preventScroll: true });
  doubt.scrollIntoView({ block: "nearest" });
  return new Promise((resolve) => (answer = resolve));
}

export const dropQuestion = () => close(false);

/** Goes to the field that the server's check knows by this name. */
export function goTo(form, name = "") {
  const [, kind, rest] = name.match(/^(actual|context|extra):(.*)$/s) ?? [];
  const fields = [...form.elements];
  const field = !kind ? fields.find((one) => one.name === name && name)
    : kind === "extra" ? (fields.find((one) => one.dataset.side === rest) ?? form.elements.extras)
    : fields.find((one) => one.dataset.parameter === rest);
  field?.closest("details")?.setAttribute("open", "");
  field?.focus();
  return field;
}

retype.addEventListener("click", dropQuestion);
insist.addEventListener("click", () => close(true));
// What was asked about is no longer what is typed.
document.addEventListener("input", ({ target }) => target.form?.contains(doubt) && dropQuestion());
