// The controls of a study's page. What is typed goes to the server as text, for it to read.

import { call, send } from "./api.js";
import { announce, attempt, onSubmit } from "./dialogs.js";
import { refresh, withQuery } from "./live.js";

const about = document.getElementById("study").dataset;
const { name } = about;
const path = `/v1/studies/${name}`;
const rewind = document.getElementById("rewind");
let study_id; // as it was when the dialog opened, since another study may take the name

function counted(count, word) {
  return `${count} ${word}${count === 1 ? "" : "s"}`;
}

async function setStatus(status) {
  try {
    await call("PATCH", path, { status });
  } catch (problem) {
    announce(problem.message, { trouble: true });
  }
  refresh();
}

async function correct({ trial, value, failed, iterations }, choice) {
  if (!failed.checked && !value.value.trim()) throw new Error("Type the right value, or mark the measurement as failed.");
  const result = failed.checked ? { failed: true } : { value: value.value };
  try {
    const { superseded } = await call("POST", `${path}/correct`, { trial: trial.value, study_id, ...result, ...choice });
    return `Trial ${trial.value} is corrected${superseded ? `, and ${counted(superseded, "later trial")} superseded` : ""}.`;
  } catch (problem) {
    if (problem.facts.field !== "rewind") throw problem;
    iterations.value = problem.facts.iterations;
    rewind.hidden = false;
    rewind.querySelector("button").focus();
  }
}

const correction = onSubmit("correct", correct);
correction?.addEventListener("open", () => {
  rewind.hidden = true;
  correction.elements.failed.checked = false;
});
rewind?.addEventListener("click", ({ target }) => {
  if (target.matches("button")) attempt(correction, (fields) => correct(fields, { rewind: target.value }));
});

onSubmit("budget", async ({ budget, max_iterations }) => {
  const limits = { budget: budget.value.trim() || null, max_iterations: max_iterations.value.trim() || null };
  const study = await call("PATCH", path, limits);
  return `The budget is ${study.budget ?? "unlimited"}, and the study is ${study.status}.`;
});

onSubmit("edit", async ({ note }) => {
  await call("PATCH", path, { note: note.value });
  return "The note is saved.";
});

onSubmit("delete", async (fields) => {
  if (fields.namedItem("name").value.trim() !== name) throw new Error(`Type ${name} to delete it.`);
  await send("DELETE", path);
  location.assign("/");
});

onSubmit("download", async ({ count, worker }) => {
  const sheet = await send("POST", `${path}/batch/ask?format=csv`, { count: count.value, worker: worker.value, study_id });
  const points = sheet.trim().split("\n").length - 1;
  if (!points) throw new Error("There is no point to hand out: the study is paused, finished, or waiting for open trials.");
  const href = URL.createObjectURL(new Blob([sheet], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${name}-worksheet.csv` }).click();
  return `The worksheet has ${counted(points, "point")}.`;
});

onSubmit("upload", async ({ file }) => {
  const content = await file.files[0].arrayBuffer().catch(() => {
    file.value = "";
    throw new Error("The file cannot be read; it may have changed since you chose it. Choose it again.");
  });
  const { items } = await call("POST", `${path}/batch/tell`, new Blob([content]));
  file.value = "";
  if (!items.length) throw new Error("No row has a value. Fill in the value column, save the file and choose it again.");
  const fresh = items.filter((receipt) => !receipt.repeat);
  const having = (outcome) => fresh.filter((receipt) => receipt.outcome === outcome).length;
  const remarks = [[having("failed"), "failed"], [having("unused"), "unused"], [items.length - fresh.length, "stored before"]];
  const said = remarks.filter(([count]) => count).map((remark) => `; ${remark.join(" ")}`);
  return `${counted(fresh.length, "new measurement")} stored${said.join("")}.`;
});

document.addEventListener("click", ({ target, detail }) => {
  if (target.dataset.open) study_id = about.id;
  if (target.dataset.status && detail < 2) setStatus(target.dataset.status); // a double click would undo itself
});

// New trials would push the row in focus off the newest page, so the page is held until Newest is pressed.
document.addEventListener("focusin", ({ target }) => {
  const top = target.matches("button") && target.closest("#trial-rows")?.dataset.top;
  if (!top || new URLSearchParams(location.search).has("trial")) return;
  history.replaceState(null, "", withQuery([["trial", top]]));
  refresh();
});
