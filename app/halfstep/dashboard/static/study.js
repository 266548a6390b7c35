// A study's pages: the controls that bring measurements in and take the answer out.

import { PATIENT, call, send } from "./api.js";
import { about, here } from "./changing.js";
import { suggestChoices } from "./choices.js";
import { announce, announceProblem, onSubmit, remark } from "./dialogs.js";
import { assignments, counted, element, fill, fillSettings, rounded, settings, stored } from "./forms.js";
import "./front.js";
import { refresh, withQuery } from "./live.js";
import { ownTable } from "./tables.js";

const { name, path } = here;
const USUAL = `halfstep/worksheet/${here.id}`; // the last one's size, name and format, or the size that the form for a new study left

/** Those of a part of a form, with the lines that it has for the parameters that have no field. */
const typedSettings = (part) => Object.fromEntries([...settings(part), ...assignments(part?.querySelector("[name=others]")?.value ?? "")]);

/** In a dialog, which stays while she sets up the plate. */
function showShared(shared) {
  const dialog = document.getElementById("shared");
  for (const row of dialog.querySelectorAll("[data-name]")) {
    row.hidden = !Object.hasOwn(shared, row.dataset.name);
    row.lastElementChild.textContent = row.hidden ? "" : rounded(shared[row.dataset.name], row.dataset.digits);
  }
  for (const part of dialog.querySelectorAll("[data-shared]")) part.hidden = !part.querySelector("[data-name]:not([hidden])");
  if (Object.keys(shared).length) dialog.showModal();
}

const downloading = onSubmit("download", async ({ count, worker, format }, form) => {
  const [context, hold] = ["[data-context]", "#hold"].map((part) => typedSettings(form.querySelector(part)));
  const given = Object.entries({ context, hold }).filter(([, values]) => Object.keys(values).length);
  const wanted = { count: count.value, worker: worker.value, study_id: here.id, ...Object.fromEntries(given) };
  const { headers, blob } = await send("POST", `${path}/batch/ask?format=${format.value}`, wanted);
  const points = Number(headers.get("halfstep-count"));
  if (!points) throw new Error("There is no point to hand out: the study is paused, finished, or waiting for open trials.");
  const href = URL.createObjectURL(blob);
  element("a", { href, download: `${name}-worksheet.${format.value}` }).click();
  // The same name gets the same batch again, now as JSON.
  if (given.length || "plates" in about) showShared((await call("POST", `${path}/batch/ask`, { ...wanted, count: points })).shared);
  stored(() => localStorage.setItem(USUAL, JSON.stringify({ count: count.value, worker: worker.value, format: format.value })));
  const fewer = points < Number(count.value) ? ` No more can go out until their values are in, or the budget is larger.` : "";
  return `The worksheet has ${counted(points, "point")}.${fewer}`;
});
if (downloading) fill(downloading, stored(() => JSON.parse(localStorage.getItem(USUAL))) ?? {});
downloading?.addEventListener("open", () => fillSettings(downloading.querySelector("[data-context]"), JSON.parse(about.latest ?? "{}")));

const uploading = onSubmit("upload", async () => {
  const { items, summary, warnings } = await sheet.add(path, here.id, await sheet.content());
  if (!items.length) throw new Error("No row has a value. Fill in the values, save the file and choose it again.");
  remark(warnings);
  return summary;
});
const sheet = uploading && ownTable(uploading, { here, worksheet: true });

onSubmit("withdraw", async ({ import_id }) => {
  const { withdrawn, restored, warning } = await call("POST", `${path}/withdraw`, { import_id: import_id.value, study_id: here.id }, PATIENT);
  remark([warning]);
  const effects = [withdrawn && `${counted(withdrawn, "row")} taken out`, restored && `${counted(restored, "row")} put back as before`].filter(Boolean);
  return `The import is withdrawn${effects.length ? `: ${effects.join(", ")}` : ""}.`;
});

onSubmit("complete", async ({ trial, objective, late }) => {
  const { warning } = await call("POST", `${path}/tell`, { trial: trial.value, values: { [objective.value]: late.value }, study_id: here.id });
  remark([warning]);
  return `Trial ${trial.value} now has its ${objective.value}.`;
});

function addition({ summary, warning }) {
  remark([warning]);
  return summary;
}

const adding = onSubmit("add", async () => {
  const content = await table.content();
  if (!content) throw new Error("Choose a file, or paste a table.");
  return addition(await table.add(path, here.id, content));
});
const table = adding && ownTable(adding, { here });

const enqueuing = onSubmit("enqueue", async ({ count }, form) => {
  const params = typedSettings(form);
  if (!Object.keys(params).length) throw new Error("Type at least one setting.");
  const queued = await call("POST", `${path}/enqueue`, { params, count: count.value, study_id: here.id });
  const absent = Object.keys(params).filter((one) => !Object.hasOwn(queued.params, one));
  remark(absent.map((one) => `${one} does not exist with these choices, so it is left out.`));
  return queued.repeat ? "That setting was waiting already." : "That setting goes out next.";
});
for (const form of [downloading, enqueuing]) if (form) suggestChoices(form, name);

/** Over plain HTTP on a lab's network a browser has no `clipboard`, but still has the older command. */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    const [field, focused] = [element("textarea", { value: text, className: "unseen" }), document.activeElement];
    document.querySelector(".toasts").append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    focused.focus();
    if (!copied) throw new Error("The browser would not copy. Select the recommendation and copy it by hand.");
  }
}

document.getElementById("main").addEventListener("click", async ({ target }) => {
  if (target.id !== "copy") return;
  try {
    const { blob } = await send("GET", `/studies/${name}/recommendation.txt`);
    await copy(await blob.text());
    announce("The recommendation is copied.");
  } catch (problem) {
    announceProblem(problem);
  }
});

// New trials would push the row in focus off the newest page, so the page is held until Newest is pressed.
document.addEventListener("focusin", ({ target }) => {
  const top = target.matches("button") && target.closest("#trial-rows")?.dataset.top;
  if (!top || new URLSearchParams(location.search).has("trial")) return;
  history.replaceState(null, "", withQuery([["trial", top]]));
  refresh();
});

// The form for a new study leaves word of the earlier measurements that it added.
const earlier = stored(() => sessionStorage.getItem(`halfstep/added/${here.id}`));
if (earlier) {
  sessionStorage.removeItem(`halfstep/added/${here.id}`);
  announce(addition(JSON.parse(earlier)));
}
