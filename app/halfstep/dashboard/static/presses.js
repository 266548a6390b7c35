// Bench mode: one press gives one answer. A press changes what lies under the finger, so the buttons rest for a moment
// after it. Nobody who is at work waits for that: typing ends it, and another answer to a pair is never held up.

const AFTER_PRESS = 900;
const AFTER_CHANGE = 300; // nobody has read a new screen sooner

const bench = document.getElementById("bench");
let pressed = null;
let until = 0;
let timer;

function wake() {
  clearTimeout(timer);
  until = 0;
  for (const button of bench.querySelectorAll("[aria-disabled]")) button.removeAttribute("aria-disabled");
}

function rest(time) {
  const end = Math.max(until, performance.now() + time);
  wake();
  const isOtherAnswer = (button) => button !== pressed && button.closest("#better") && pressed.closest("#better");
  // "Change it" stores nothing.
  for (const button of bench.querySelectorAll("button:not(#retype)")) if (!isOtherAnswer(button)) button.ariaDisabled = "true";
  [until, timer] = [end, setTimeout(wake, end - performance.now())];
}

/** For when an answer has changed the screen. It may come late, and just before an impatient second tap. */
export function changed() {
  if (pressed) rest(AFTER_CHANGE);
}

// Enter in a field comes as a click without a count. A second one is meant if it takes the context on offer.
bench.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  if (button.ariaDisabled && (event.detail || !button.closest("#start"))) {
    event.preventDefault();
    return event.stopPropagation();
  }
  pressed = button;
  if (button.id !== "retype") rest(AFTER_PRESS);
}, true);

bench.addEventListener("input", () => {
  pressed = null;
  wake();
});

addEventListener("keydown", (event) => {
  const presses = event.key === "Enter" ? !event.target.matches("textarea") : event.key === " " && event.target.matches("button");
  if (!(event.repeat && presses)) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
