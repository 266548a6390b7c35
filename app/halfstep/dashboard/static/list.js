// The list of studies: a search that follows the typing, and ticks that last as long as the tab.

import { refresh, withQuery } from "./live.js";

const TYPING = 150; // milliseconds after a key, in which another may come
const KEY = "halfstep ticks";

const main = document.querySelector("main");
const byId = (id) => document.getElementById(id);
let ticks = new Set();
let typing;

/** A browser may refuse to keep anything. The ticks then last as long as the page. */
function keeping(use) {
  try {
    use(sessionStorage);
  } catch {}
}

function chip(name) {
  const button = Object.assign(document.createElement("button"), { type: "button", className: "small", value: name });
  button.setAttribute("aria-label", `Untick ${name}`);
  button.append(Object.assign(document.createElement("span"), { className: "clipped", textContent: name }), "✕");
  return button;
}

function showTicks() {
  for (const box of main.querySelectorAll("#studies [type=checkbox]")) box.checked = ticks.has(box.value);
  if (!byId("chosen")) return;
  byId("chosen").hidden = !ticks.size;
  byId("tick-count").textContent = `${ticks.size} ticked`;
  const shown = [...byId("ticks").children].map((button) => button.value);
  if (shown.join() !== [...ticks].join()) byId("ticks").replaceChildren(...[...ticks].map(chip));
}

function changeTicks(change) {
  change();
  keeping((storage) => storage.setItem(KEY, [...ticks].join(" ")));
  byId("ticked-hint").textContent = "";
  showTicks();
}

function recallTicks() {
  keeping((storage) => (ticks = new Set(storage.getItem(KEY)?.match(/\S+/g))));
  showTicks();
}

function compare(event) {
  event.preventDefault();
  const most = Number(event.target.dataset.most);
  if (ticks.size >= 2 && ticks.size <= most) {
    return location.assign(`/compare?${new URLSearchParams([...ticks].map((name) => ["study", name]))}`);
  }
  const few = ticks.size ? "Tick at least one more study to compare it with." : `Tick 2 to ${most} studies in the list, then compare them.`;
  const many = `At most ${most} studies fit in one chart, and ${ticks.size} are ticked. Untick ${ticks.size - most}.`;
  byId(event.submitter.dataset.hint).textContent = ticks.size < 2 ? few : many;
}

/** The address is replaced, so that Back does not go through every letter. */
function search() {
  history.replaceState(null, "", withQuery(new FormData(byId("finding"))));
  refresh();
}

main.addEventListener("input", ({ target }) => {
  if (target.id !== "search") return;
  clearTimeout(typing);
  typing = setTimeout(search, TYPING);
});
main.addEventListener("change", ({ target }) => {
  if (target.type !== "checkbox") return;
  changeTicks(() => (target.checked ? ticks.add(target.value) : ticks.delete(target.value)));
  if (ticks.size >= 2 && ticks.size <= Number(byId("chosen").dataset.most)) byId("compare-hint").textContent = "";
});
main.addEventListener("click", ({ target }) => {
  const button = target.closest("#ticks button, #untick");
  if (!button) return;
  changeTicks(() => (button.value ? ticks.delete(button.value) : ticks.clear()));
  byId("compare-hint").textContent = "";
  byId(ticks.size ? "untick" : "compare").focus({ preventScroll: true }); // the button that had it is gone
});
main.addEventListener("submit", (event) => (event.target.id === "chosen" ? compare(event) : clearTimeout(typing)));
main.addEventListener("updated", showTicks);
addEventListener("pageshow", recallTicks);
recallTicks();
