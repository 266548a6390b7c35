// Bench mode: what an ask may not choose. That is the context, which is asked for before a point is shown, and the
// per-batch parameters for as long as they are kept as they are.

import { call } from "./api.js";
import { fillSettings, settings, stored } from "./forms.js";
import { address } from "./stage.js";

const { id: studyId } = document.getElementById("bench").dataset;
const [start, fields, openTrial] = ["start", "context", "open-trial"].map((id) => document.getElementById(id));
const { each, worker } = start.elements;
const names = [...(fields?.querySelectorAll("[data-parameter]") ?? [])].map(({ dataset }) => dataset.parameter);
const hold = document.getElementById("hold");
const key = `halfstep/each/${studyId}`;
let held = {};
let edits = 0; // so that an offer never replaces what has been typed since it was asked for

export const asksEach = () => Boolean(each?.checked);

/** As a part of an ask. */
export const givens = () => ({ ...(fields && { context: Object.fromEntries(settings(fields)) }), ...(hold?.checked && { hold: held }) });

/** For when an ask is refused: the study may no longer allow what is held. */
export function letGo() {
  if (hold) hold.checked = false;
}

/** As the server checks them. */
export const contextNumbers = () => settings(fields).map(([name, text]) => [`context:${name}`, text]);

/** The trial's context, as it is corrected in the entry's form, is the one to go on with. */
export function carryOn({ params }) {
  const corrected = settings(document.getElementById("actual-context"));
  held = Object.fromEntries(Object.entries(params).filter(([name]) => hold && JSON.parse(hold.dataset.names).includes(name)));
  edits += 1;
  fillSettings(fields, Object.fromEntries([...names.map((name) => [name, params[name]]), ...corrected]));
  openTrial?.replaceChildren();
}

/** That of this worker's open trial, which any other would release. Without one, the study's latest. */
export async function offerContext() {
  if (!fields) return;
  const before = ++edits;
  const offer = await call("GET", address("context", [["worker", worker.value.trim()]])).catch(() => null);
  if (!offer || edits !== before) return;
  fillSettings(fields, offer.context);
  openTrial.textContent = offer.trial === null ? "" : `Trial ${offer.trial} is open for this context. With another you get a new trial.`;
}

if (fields) {
  let typed = false;
  each.checked = JSON.parse(stored(() => localStorage.getItem(key))) ?? each.checked;
  each.addEventListener("change", () => stored(() => localStorage.setItem(key, each.checked)));
  fields.addEventListener("input", () => ([edits, typed] = [edits + 1, true]));
  worker.addEventListener("input", () => typed || offerContext());
}
