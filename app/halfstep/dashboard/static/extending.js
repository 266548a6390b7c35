// Going on, confirming, and releasing the trials that a study waits for. The server works out what each takes.

import { call } from "./api.js";
import { here } from "./changing.js";
import { announce, announceProblem, onSubmit } from "./dialogs.js";
import { counted, secondsOf } from "./forms.js";
import { refresh } from "./live.js";

const { spending } = document.getElementById("study").dataset;

/** A dialog's words and parts follow the fields that its opener has filled in. */
function follow({ target: form }) {
  const filled = (name) => form.elements.namedItem(name).value;
  for (const part of form.querySelectorAll("[data-with]")) part.hidden = !filled(part.dataset.with);
  for (const part of form.querySelectorAll("[data-says]")) part.textContent = filled(part.dataset.says);
}
document.addEventListener("open", follow, { capture: true });

const typed = (field) => field.value.trim() || undefined;
const seconds = async (field) => typed(field) && secondsOf(field, here.home);

function outlook({ status, budget, measurements, confirm }) {
  const going = status === "running" ? "The search goes on" : "Once it is resumed, the search goes on";
  const left = budget ? ` for up to ${counted(budget - measurements - confirm, spending)}` : "";
  return `${going}${left}${confirm ? `, and then ${confirm} confirm${confirm === 1 ? "s" : ""} its answer` : ""}.`;
}

const extending = onSubmit("budget", async ({ more, more_iterations, more_seconds, budget, confirms, confirm, revision }, form) => {
  const wish = { more: typed(more), more_iterations: typed(more_iterations), more_seconds: await seconds(more_seconds), budget: typed(budget) };
  if (confirm.value && !confirms.checked) wish.confirm = 0;
  for (const { dataset } of form.querySelectorAll("[data-lifts]:checked")) wish[dataset.lifts] = null;
  return outlook(await call("POST", `${here.path}/extend`, { ...wish, revision: revision.value, study_id: here.id }));
});
extending?.addEventListener("open", () => (extending.querySelector("details").open = false));
// How many more, a total and no limit are three ways to say one thing, so the latest stands.
extending?.addEventListener("input", ({ target }) => {
  for (const other of extending.querySelectorAll(`[data-limit="${target.dataset.limit}"]`)) {
    if (other !== target) other.type === "checkbox" ? (other.checked = false) : (other.value = "");
  }
});

onSubmit("confirm", async ({ count, more_seconds }) => {
  await call("POST", `${here.path}/confirm`, { count: count.value, more_seconds: await seconds(more_seconds), study_id: here.id });
  return `The study now hands out ${counted(Number(count.value), `confirming ${spending}`)}.`;
});

document.addEventListener("click", async ({ target, detail }) => {
  if (target.id !== "release" || detail > 1) return;
  const trials = JSON.parse(target.dataset.trials);
  try {
    for (const trial of trials) await call("POST", `${here.path}/release`, { trial, study_id: here.id });
    announce(`${counted(trials.length, "trial")} released, to be handed out again.`);
  } catch (problem) {
    announceProblem(problem);
  }
  refresh();
});
