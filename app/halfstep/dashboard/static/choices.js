// Choices in forms. The server reads a pasted list, and knows a parameter's menu.

import { call, explain } from "./api.js";
import { blaming, counted, element } from "./forms.js";

const PAUSE = 250; // in the typing
const MOST_SHOWN = 40;

export const menuPath = (study, parameter) => `/studies/${study}/choices?${new URLSearchParams({ parameter })}`;

/** The first few that have this text in their label, and how many there are. */
export function matching(items, text = "") {
  const found = items.filter(({ label }) => label.toLowerCase().includes(text.trim().toLowerCase()));
  return { shown: found.slice(0, MOST_SHOWN), total: found.length };
}

const read = (field, path) => call("POST", path, new Blob([field.value]));

/** What the field lists. */
export async function pastedChoices(field, path) {
  const { items } = await read(field, path).catch(blaming(field));
  return items.map(({ choice }) => choice);
}

function understood({ items, ordered, remark }) {
  const { shown, total } = matching(items);
  const chips = shown.map(({ label }) => element("li", {}, label));
  if (total > shown.length) chips.push(element("li", { className: "more" }, `and ${(total - shown.length).toLocaleString("en")} more`));
  const heading = `Understood as ${counted(total, "choice")}${ordered ? ", which are numbers and go by size" : ""}:`;
  return [element("small", {}, heading), element("ul", { className: "chips" }, ...chips), element("p", { className: "notice" }, remark)];
}

const hints = new WeakMap(); // by field, what stands below it while it is empty

export async function preview(field, path) {
  const [text, place] = [field.value, field.closest(".pasted").querySelector(".understood")];
  if (!hints.has(field)) hints.set(field, [...place.children]);
  const parts = !text.trim() ? hints.get(field) : await read(field, path).then(understood, (problem) => {
    const notice = element("p", { className: "notice" });
    explain(notice, problem);
    return [notice];
  });
  if (field.value === text) place.replaceChildren(...parts);
}

/** Shows below each list in `root` how it is read, at the address that `pathOf` gives. */
export function previewChoices(root, pathOf) {
  const timers = new WeakMap();
  root.addEventListener("input", ({ target }) => {
    const field = target.closest(".parameter-row, form").querySelector(".pasted textarea"); // its name counts too
    clearTimeout(timers.get(field));
    timers.set(field, setTimeout(() => field.isConnected && preview(field, pathOf(field)), PAUSE));
  });
  for (const field of root.querySelectorAll(".pasted textarea")) preview(field, pathOf(field));
}

/** For menus that are too long for a drop-down. Without the server, a choice can still be typed whole. */
export function suggestChoices(form, study) {
  let menu;
  async function suggest({ type, target }) {
    if (!target.list) return;
    if (type === "focusin") menu = call("GET", menuPath(study, target.dataset.parameter)).catch(() => ({ items: [] }));
    const { shown } = matching((await menu).items.filter(({ offered }) => offered), target.value);
    if (target === document.activeElement) target.list.replaceChildren(...shown.map(({ label }) => element("option", { value: label })));
  }
  for (const type of ["focusin", "input"]) form.addEventListener(type, suggest);
}
