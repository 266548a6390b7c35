// Every dot of a measurement leads to its trial. A chart's dots are a few paths, so the nearest is found here.

const REACH = { touch: 24, other: 10 }; // pixels
const SVG = "http://www.w3.org/2000/svg";

/** The dot that a pointer means, if any. `data-trials` has each dot's trial less that of the one before. */
export function dotAt({ target, clientX, clientY, pointerType }) {
  let nearest = { apart: REACH[pointerType] ?? REACH.other };
  for (const path of target.closest?.(".chart")?.querySelectorAll("[data-trials]") ?? []) {
    const [steps, { a, d, e, f }] = [path.dataset.trials.split(" "), path.getScreenCTM()];
    let trial = 0;
    [...path.getAttribute("d").matchAll(/M([\d.]+) ([\d.]+)/g)].forEach(([, x, y], index) => {
      trial += Number(steps[index]);
      const apart = Math.hypot(a * x + e - clientX, d * y + f - clientY);
      if (apart <= nearest.apart) nearest = { apart, trial, path, x, y };
    });
  }
  return nearest.path ? nearest : null;
}

function lightUp(trial) {
  const backgroundColor = ["var(--warn-soft)", "var(--warn-soft)", "transparent"];
  for (const cell of document.getElementById(`trial-${trial}`)?.cells ?? []) cell.animate({ backgroundColor }, 4000);
}

async function lead({ trial, path }) {
  const { link } = path.closest(".plot").dataset; // on the page that has the table
  const home = path.dataset.study ? `/studies/${path.dataset.study}` : location.pathname.match(/^\/studies\/[^/]+/)[0];
  const url = new URL(home + (link ?? ""), location.href);
  url.searchParams.set("trial", trial);
  url.hash = "trials";
  if (link === undefined) return location.assign(url);
  await (await import("./live.js")).turnTo(url);
  lightUp(trial);
}

document.addEventListener("click", (event) => {
  const dot = !event.defaultPrevented && !event.target.closest("a") && dotAt(event);
  if (dot) lead(dot);
});

const ring = document.createElementNS(SVG, "path");
const tip = ring.appendChild(document.createElementNS(SVG, "title"));
ring.setAttribute("class", "pointed");
document.addEventListener("pointermove", (event) => {
  const dot = event.pointerType === "mouse" && dotAt(event);
  if (!dot) return ring.remove();
  ring.setAttribute("d", `M${dot.x} ${dot.y}h.01`);
  tip.textContent = `Trial ${dot.trial}`;
  if (ring.parentNode !== dot.path.parentNode) dot.path.parentNode.append(ring);
});

if (location.hash === "#trials") lightUp(new URLSearchParams(location.search).get("trial"));
