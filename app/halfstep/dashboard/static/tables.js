// A table or a worksheet, as a file or pasted. It is previewed as soon as it is there, and stored as the preview has it.

import { PATIENT, call } from "./api.js";
import { contentOf, lines } from "./forms.js";
import { Preview } from "./preview.js";

const PAUSE = 300; // after a keystroke

/** With the fields beside it, of which a study's specification would be too long for an address. */
async function post(address, content, fields, headers = {}) {
  const parts = new FormData();
  for (const [name, value] of Object.entries(fields)) if (!["", "{}", "[]"].includes(value)) parts.append(name, value);
  parts.append("file", content, "table");
  const packed = new Response(parts);
  return call("POST", address, await packed.blob(), PATIENT, { "Content-Type": packed.headers.get("content-type"), ...headers });
}

/**
 * For the study `here`, or else for one that is yet to be created from what `specification` gives.
 * With `worksheet`, the file is told and not added.
 */
export function ownTable(form, { here, specification, worksheet = false }) {
  const { file, pasted } = form.elements;
  const preview = new Preview(form.querySelector(".preview"));
  let [turn, timer, header, key, given] = [0];

  /** Null if there is no table. */
  const content = async () => (file.files.length ? contentOf(file) : pasted?.value.trim() ? new Blob([pasted.value]) : null);

  const answers = () => ({ ...preview.answers, file_name: file.files[0]?.name.slice(0, 80).toWellFormed() ?? "" });

  async function read(table) {
    if (here) {
      const found = await post(`${here.path}/preview`, table, { ...answers(), study_id: here.id, worksheet: worksheet ? "true" : "" });
      given ??= found.missing.length ? (await call("GET", here.path)).parameters : undefined;
      return found;
    }
    const planned = await specification();
    given = planned.parameters;
    return post(`/v1/studies/${/^[\w][\w.-]*$/.test(planned.name ?? "") ? planned.name : "new"}/preview`, table, { ...answers(), specification: JSON.stringify(planned) });
  }

  /** Gives what was found, if anything. Only the latest look is shown. */
  async function look() {
    const mine = ++turn;
    clearTimeout(timer);
    try {
      const table = await content();
      if (!table) return preview.clear();
      if (preview.box.hidden) preview.say("Reading the file…");
      preview.box.classList.add("waiting");
      const found = await read(table);
      if (mine === turn) preview.show(found, (given ?? []).filter(({ context }) => context));
      return found;
    } catch (problem) {
      const isUnfinished = !here && !problem.passing && file.value + pasted.value;
      if (mine === turn) preview.say(isUnfinished ? `Once the study above is filled in, you see here how the table is read.${problem.facts?.plain ? ` So far: ${problem.message}` : ""}` : problem.message, isUnfinished ? "" : "trouble");
    } finally {
      if (mine === turn) preview.box.classList.remove("waiting");
    }
  }

  /** The answers are about one table. */
  function forget(...fields) {
    turn++;
    clearTimeout(timer);
    key = crypto.getRandomValues(new Uint32Array(4)).join("-");
    for (const field of fields) if (field) field.value = "";
    preview.clear();
  }

  forget();
  file.addEventListener("change", () => forget(pasted));
  file.addEventListener("cancel", look); // the same file has been chosen again, and may have been mended
  pasted?.addEventListener("input", () => {
    const [first] = lines(pasted.value);
    if (first !== header || file.value) forget(file);
    header = first;
    clearTimeout(timer);
    timer = setTimeout(look, PAUSE);
  });
  form.addEventListener("change", ({ target }) => {
    if (target === pasted) return;
    if (target === file || preview.box.contains(target)) form.querySelector("[role=alert]").replaceChildren();
    look().then(() => target === file && preview.reveal());
  });
  form.addEventListener("open", look); // the study may have changed since the dialog was closed

  return {
    content,

    async add(path, studyId, table) {
      const fields = { ...answers(), study_id: studyId, ...(!file.files.length && { file_name: "Pasted table" }) };
      try {
        const reply = await post(`${path}/${worksheet ? "batch/tell" : "add"}`, table, fields, { "Idempotency-Key": key });
        forget(file, pasted);
        return reply;
      } catch (problem) {
        const found = problem.status === 422 && (await look());
        if (!found?.refusal) throw problem;
        const message = found.missing.length ? `${preview.obstacle(found)} Nothing is stored yet.` : problem.message;
        throw Object.assign(problem, { message, facts: { field: preview.undecided?.name } });
      }
    },
  };
}
