// The front: picking a setting, having it measured, and moving the weights.

import { call } from "./api.js";
import { here, moreTime, patch, roomFor } from "./changing.js";
import { announceProblem, onSubmit } from "./dialogs.js";
import { dotAt } from "./dots.js";
import { counted } from "./forms.js";
import { refresh, turnTo, withQuery } from "./live.js";

const REACH = 36; // pixels; a finger is wider than a dot
const LEAD = 6; // by which a reading must be nearer than a setting, whose dot is larger
const REST = 350; // of a slider, so that a run of key presses is one change
const STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10, End: Infinity, Home: -Infinity };

const main = document.getElementById("main");
const shapes = () => [...main.querySelectorAll("[data-point]")];
const pick = (shape) => turnTo(withQuery([["point", shape.dataset.point]]), { replace: true });

/** From a place on the screen to a dot or a line. */
function distance(shape, x, y) {
  const corners = [...shape.getAttribute("d").matchAll(/[ML]([\d.]+) ([\d.]+)/g)]
    .map(([, across, down]) => new DOMPoint(across, down).matrixTransform(shape.getScreenCTM()));
  return Math.min(...corners.map((from, index) => {
    const to = corners[index + 1] ?? from;
    const [wide, high] = [to.x - from.x, to.y - from.y];
    const share = Math.min(Math.max(((x - from.x) * wide + (y - from.y) * high) / (wide ** 2 + high ** 2) || 0, 0), 1);
    return Math.hypot(from.x + share * wide - x, from.y + share * high - y);
  }));
}

main.addEventListener("click", (event) => {
  if (!event.target.closest("#picker")) return;
  const [[apart, nearest]] = shapes().map((one) => [distance(one, event.clientX, event.clientY), one]).sort(([a], [b]) => a - b);
  if (apart > Math.min(REACH, (dotAt(event)?.apart ?? REACH) + LEAD)) return;
  event.preventDefault(); // or a reading beside it would lead away
  pick(nearest);
});

main.addEventListener("keydown", (event) => {
  if (event.target.id !== "picker" || !Object.hasOwn(STEPS, event.key) || event.altKey) return;
  event.preventDefault();
  // The address is ahead of the page while keys come faster than answers.
  const [every, key] = [shapes(), new URLSearchParams(location.search).get("point")];
  const addressed = every.findIndex((one) => one.dataset.point === key);
  const now = addressed < 0 ? event.target.ariaValueNow - 1 : addressed;
  // On a curve the keys go where they point, wherever the first objective's best lies.
  const ends = [every[0], every.at(-1)].map((one) => one.getPointAtLength(0));
  const backwards = { ArrowRight: ends[0].x > ends[1].x, ArrowLeft: ends[0].x > ends[1].x, ArrowUp: ends[0].y < ends[1].y, ArrowDown: ends[0].y < ends[1].y };
  const next = now + STEPS[event.key] * (backwards[event.key] ? -1 : 1);
  pick(every[Math.min(Math.max(next, 0), every.length - 1)]);
});

const moving = new Map(); // by slider, its weight until the server has it
let timer;

/** An update changes a slider's default alone. One that is being moved stays in its user's hands. */
function showWeights() {
  for (const slider of main.querySelectorAll("#weights input")) {
    if (moving.has(slider)) slider.nextElementSibling.value = slider.value;
    else [slider.value, slider.nextElementSibling.value] = [slider.defaultValue, Number(slider.defaultValue)];
  }
}

const nameOf = (control) => control.closest("[data-objective]").dataset.objective;

/** Only those that were moved, so that a held value stays held and another's change stands. */
async function weigh(weights) {
  await patch({ weights: Object.fromEntries(weights.map(([control, weight]) => [nameOf(control), weight])) })
    .catch(announceProblem);
  await refresh();
  for (const [control, weight] of weights) if (moving.get(control) === weight) moving.delete(control);
  showWeights();
}

main.addEventListener("input", ({ target }) => {
  if (!target.matches("#weights input")) return;
  clearTimeout(timer);
  moving.set(target, Number(target.value));
  showWeights();
});
// A slider that is let go where it began fires no change.
for (const type of ["change", "pointerup"]) main.addEventListener(type, ({ target }) => {
  if (!target.matches("#weights input") || !moving.size) return;
  clearTimeout(timer);
  timer = setTimeout(() => weigh([...moving]), REST);
});
main.addEventListener("click", ({ target, detail }) => {
  if (target.dataset.weight && detail < 2) weigh([[target, JSON.parse(target.dataset.weight)]]);
});
main.addEventListener("updated", showWeights);

const consent = document.getElementById("consent");
let offered = ""; // what the user has been asked to agree to
let attempt; // so that a request that is sent again enqueues nothing more

/** Gives the change that lets the study measure this often, once the user has seen it and pressed again. */
async function agreedChange({ count, more }, room) {
  const needs = [
    room.budget && `raise the budget to ${room.budget.toLocaleString("en")}`,
    room.lacks_time && "allow more time",
    room.is_ended && "resume the study",
  ].filter(Boolean);
  const question = needs.length ? `To measure it${count.value > 1 ? ` ${count.value} times` : ""}, you must ${needs.join(" and ")}.` : "";
  if (question && !consent) throw new Error(`${question} That takes an admin token.`);
  if (question && question !== offered) {
    [offered, consent.hidden, consent.firstElementChild.textContent] = [question, false, question];
    more.closest("label").hidden = !room.lacks_time;
    (room.lacks_time ? more : consent.querySelector("button")).focus();
    return null;
  }
  return {
    ...(room.budget && { budget: room.budget }),
    ...(room.lacks_time && (await moreTime(more))),
    ...(room.is_ended && { status: "running" }),
  };
}

const measuring = onSubmit("remeasure", async (fields) => {
  const room = await roomFor(fields.count.value);
  const change = await agreedChange(fields, room);
  if (!change) return;
  if (Object.keys(change).length) await patch(change);
  const wanted = { params: JSON.parse(fields.params.value), count: fields.count.value, study_id: here.id };
  await call("POST", `${here.path}/enqueue`, wanted, undefined, { "Idempotency-Key": attempt });
  return `That setting goes out ${room.is_paused ? "once the study is resumed" : "next"}, for ${counted(Number(wanted.count), "measurement")}.`;
});
// The second half of a double click is no consent.
measuring?.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
measuring?.addEventListener("open", () => {
  [offered, attempt] = ["", crypto.getRandomValues(new Uint32Array(4)).join("-")];
  if (consent) consent.hidden = true;
});
