// Keeps a page up to date. It asks for the same page again, and changes only what differs.

import { explain } from "./api.js";

const PAUSE = 1500;
const SHORT_PAUSE = 100;
const REST = 10; // times as long as the last answer took, so that a slow page is asked for less often
const LONGEST_PAUSE = 30_000;
const UNITS = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];

const main = document.querySelector("main");
const connection = document.getElementById("connection");
const relative = new Intl.RelativeTimeFormat("en", { style: "short" });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
let timer;
let latest = 0;
let edits = 0;
let skew = 0; // a tablet's clock may be far from the server's

function sameKind(old, fresh) {
  return old.nodeName === fresh.nodeName && (old.id ?? "") === (fresh.id ?? "");
}

/** Makes `old` like `fresh` without moving a node, since a move loses focus, selection and scrolling. */
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = fresh.nodeValue);
  if (old.hasAttribute("data-kept")) return; // a script has filled it
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name); // the reader opened it
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !wanted.has(child.id)) child.remove();
  let place = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const named = child.id && [...old.children].find((one) => one.id === child.id);
    if (named && place?.compareDocumentPosition(named) & Node.DOCUMENT_POSITION_FOLLOWING) {
      while (place !== named) place = removed(place);
    }
    if (place && sameKind(place, child)) {
      morph(place, child);
      place = place.nextSibling;
    } else {
      old.insertBefore(child, place);
    }
  }
  while (place) place = removed(place);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function fromNow(moment) {
  const seconds = (moment - Date.now() - skew) / 1000;
  if (Math.abs(seconds) < 10) return seconds > 2 ? "in a moment" : "just now";
  const [unit, length] = UNITS.find(([, length]) => Math.abs(seconds) >= length);
  return relative.format(Math.round(seconds / length), unit);
}

/** In the largest unit of which there are two. */
function until(moment) {
  const seconds = Math.max((moment - Date.now() - skew) / 1000, 0);
  const [unit, length] = UNITS.find(([, length]) => seconds >= 2 * length) ?? UNITS.at(-1);
  return Math.round(seconds / length).toLocaleString("en", { style: "unit", unit, unitDisplay: "long" });
}

function showTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    const moment = new Date(time.dateTime);
    const absolute = moment.toDateString() === new Date().toDateString() ? clock : calendar;
    const text = "left" in time.dataset ? until(moment) : "relative" in time.dataset ? fromNow(moment) : absolute.format(moment);
    if (time.textContent !== text) time.textContent = text;
  }
}

function show(reply, text) {
  if (reply.headers.has("date")) skew = new Date(reply.headers.get("date")) - Date.now();
  const page = new DOMParser().parseFromString(text, "text/html");
  const fresh = reply.ok && page.querySelector("main");
  if (fresh) {
    showTimes(fresh);
    morph(main, fresh);
    main.dispatchEvent(new Event("updated"));
  }
  if (fresh || reply.status === 304) return connection.replaceChildren();
  const message = page.getElementById("problem")?.textContent ?? "This page cannot be updated now. Trying again…";
  explain(connection, { status: reply.status, message });
}

export async function refresh() {
  clearTimeout(timer);
  const [turn, started] = [++latest, performance.now()];
  try {
    const headers = { "If-None-Match": main.dataset.version };
    const reply = await fetch(location.href, { headers, signal: AbortSignal.timeout(LONGEST_PAUSE) });
    const text = await reply.text();
    if (turn === latest) show(reply, text);
  } catch {
    if (turn === latest) connection.textContent = "The server does not answer, so this page may be out of date. Trying again…";
  }
  if (turn !== latest) return;
  showTimes(main);
  schedule(Math.min(Math.max(PAUSE, REST * (performance.now() - started)), LONGEST_PAUSE));
}

/** What the server has put off is asked for at once. */
function schedule(usual) {
  const pause = main.querySelector("[data-pending]") && !connection.textContent ? SHORT_PAUSE : usual;
  timer = setTimeout(() => document.hidden || refresh(), pause);
}

/** This page's address, with these fields in its query. An empty one is taken out. */
export function withQuery(fields) {
  const url = new URL(location.pathname + location.search, location.href);
  for (const [name, value] of fields) value ? url.searchParams.set(name, value) : url.searchParams.delete(name);
  return url;
}

/** An update leaves what is typed alone, so after a turn the forms are made to agree with the page. */
async function followAddress() {
  const before = edits;
  await refresh();
  if (edits !== before) return; // someone has typed on meanwhile
  for (const form of main.querySelectorAll("form[data-turn]")) form.reset();
}

export async function turnTo(url, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", url.pathname + url.search);
  await followAddress();
  if (url.hash) (url.hash === "#top" ? document.body : document.getElementById(url.hash.slice(1))).scrollIntoView();
}

main.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-turn]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (!link.hasAttribute("aria-disabled")) turnTo(new URL(link.getAttribute("href"), location.href));
});
main.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-turn]")) return;
  event.preventDefault();
  turnTo(withQuery(new FormData(event.target, event.submitter)));
});
main.addEventListener("input", () => edits++);
main.addEventListener("change", ({ target }) => target.matches("[data-turn] select") && target.form.requestSubmit());
addEventListener("popstate", followAddress);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
showTimes(main);
schedule(PAUSE);
