// Bench mode: what is on the screen. Nothing here changes the study.

import { call } from "./api.js";
import { complain, element } from "./forms.js";
import { changed } from "./presses.js";

const ids = ["bench", "start", "point", "caption", "waiting", "verdict", "onward", "entry", "trouble", "last", "receipt", "progress", "level"];
const [bench, start, point, caption, waiting, verdict, onward, form, trouble, last, receipt, progress, level] =
  ids.map((id) => document.getElementById(id));
const [LONG_WORD, LONG_NUMBER] = [/\S{10}/, /.{7}/]; // too long for a third of a phone
const IDLE = { finished: "The study is finished", paused: "The study is paused", running: "The study is waiting for other measurements" };

/** No line ends between a name and its number. */
function say(part, text) {
  const pieces = text.split(/(\S+ = \S+)/).map((piece, at) => (at % 2 ? element("span", { className: "pair" }, piece) : piece));
  if (part.textContent !== text) part.replaceChildren(...pieces.filter(Boolean));
}

/** Of one of the bench's own routes. */
export function address(route, pairs = []) {
  return `/studies/${bench.dataset.name}/bench/${route}?${new URLSearchParams([["study_id", bench.dataset.id], ...pairs])}`;
}

export function showOnly(...parts) {
  for (const part of [start, point, form, waiting, verdict, onward]) part.hidden = !parts.includes(part);
  const place = [start, form].find((one) => !one.hidden)?.querySelector("[data-messages]");
  if (!place) form.after(trouble);
  else if (trouble.parentNode !== place) place.append(trouble);
  changed();
}

/** Brings the receipt and the setting to the top, unless all from there to the buttons is in view already. */
export function reveal(part) {
  const top = [last, part].filter((one) => one.offsetHeight).toSorted((a, b) => a.offsetTop - b.offsetTop)[0];
  const end = form.hidden ? part : form.querySelector(".actions");
  const isSeen = top.getBoundingClientRect().top >= visualViewport.offsetTop && end.getBoundingClientRect().bottom <= visualViewport.offsetTop + visualViewport.height;
  if (!isSeen) top.scrollIntoView();
}

/** Each side has its settings as text, by name. */
export function showPoint(heading, ...sides) {
  caption.textContent = heading;
  point.classList.toggle("long-numbers", sides.flatMap(Object.values).some((text) => LONG_NUMBER.test(text)));
  document.getElementById("sides")?.toggleAttribute("hidden", sides.length < 2);
  for (const part of point.querySelectorAll("#given, .check")) part.hidden = form.hidden;
  for (const knob of point.querySelectorAll("[data-name]")) {
    const texts = sides.map((side) => (Object.hasOwn(side, knob.dataset.name) ? side[knob.dataset.name] : ""));
    knob.hidden = texts.every((text) => text === "");
    knob.classList.toggle("long-name", LONG_WORD.test(knob.dataset.name));
    knob.querySelectorAll("dd").forEach((cell, side) => Object.assign(cell, { hidden: side >= sides.length, textContent: texts[side] ?? "" }));
  }
}

/** In the server's words, which are those of the study's page. Without them, only that there is nothing to measure. */
export function showVerdict(isDone, said) {
  const isNew = point.hidden || !form.hidden;
  showOnly(point, ...(isDone ? [] : [waiting]), ...(said ? [verdict, onward] : []));
  showPoint(IDLE[isDone ? "finished" : said?.status === "paused" ? "paused" : "running"], said?.settings ?? {});
  for (const part of point.querySelectorAll("[data-says]")) say(part, said?.[part.dataset.says] ?? "");
  if (isNew) reveal(point);
}

export function showReceipt(message, warning = "", isGood = !warning) {
  say(receipt, `${message} ${warning}`.trim());
  receipt.classList.toggle("good", isGood);
}

/** Given nothing, there is no trouble any more. */
export function showTrouble(problem) {
  if (!problem) return trouble.replaceChildren();
  if (problem === trouble.textContent) return; // a retry must not scroll the page again
  complain(trouble, start.hidden ? form : start, typeof problem === "string" ? { message: problem } : problem);
}

let looks = 0; // of which only the last is shown

/** Gives the values that are still to be told, unless a later look has overtaken this one. */
export async function showProgress(trial = "") {
  const mine = ++looks;
  const { spent, budget, left, missing, unknown } = await call("GET", address("progress", [["trial", trial]])).catch(() => ({}));
  if (spent === undefined || mine !== looks) return null;
  const [bar, words] = progress.children;
  Object.assign(bar, { hidden: !budget, max: budget ?? 1, value: spent });
  words.textContent = `${spent}${budget ? ` of ${budget}` : ""} ${progress.dataset.noun}${left && ` · ${left} left`}`;
  level.textContent = unknown;
  return missing;
}
