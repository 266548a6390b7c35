// Bench mode: the objectives that were left empty, each with a field in which to tell it later.

import { call } from "./api.js";
import { isMeant } from "./doubts.js";
import { run } from "./forms.js";
import { address } from "./stage.js";

const card = document.getElementById("missing");
const { name: study, id: studyId } = document.getElementById("bench").dataset;
const forms = new Map(); // they outlast an update, and so does what is typed into them

function formFor({ trial, name, unit, setting }, told) {
  const form = card.querySelector("template").content.firstElementChild.cloneNode(true);
  const { late } = form.elements;
  late.before(`Trial ${trial}: ${name}${unit ? ` (${unit})` : ""}`);
  form.querySelector("small").textContent = setting;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(form, async () => {
      const text = late.value.trim();
      const found = await call("GET", address("check", [["trial", trial], [`value:${name}`, text]]));
      if (!(await isMeant(form, found))) return late.select();
      const { warning } = await call("POST", `/v1/studies/${study}/tell`, { trial, study_id: studyId, values: { [name]: text } });
      told(`Trial ${trial} now has ${name} = ${text}.`, warning);
    });
  });
  return form;
}

/** `told` is given a message and a warning when one of them is stored. */
export function showMissing(items, told) {
  if (!card) return;
  const wanted = new Map(items.map((item) => [JSON.stringify([item.trial, item.name]), item]));
  for (const [key, form] of forms) if (!wanted.has(key) && forms.delete(key)) form.remove();
  for (const [key, item] of wanted) if (!forms.has(key)) forms.set(key, card.appendChild(formFor(item, told)));
  card.hidden = !items.length;
}
