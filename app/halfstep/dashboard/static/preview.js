// Shows what the server has understood of a file, and reads back what the person changes there.

import { counted, element, settings } from "./forms.js";

const MOST_OFFERED = 100; // meanings or choices in a drop-down
const MOST_COLUMNS = 200;
const TITLES = { trial: "Trial number", stderr: "Standard error", note: "Note", failed: "Failed or not" };
// In the order shown: the badge, and what such rows are in a table and in a worksheet.
const FATES = {
  unreadable: ["failed", "cannot be read"],
  new: ["measured", "new"],
  failed: ["failed", "failed"],
  empty: ["paused", "without a value, left out", "empty, still open"],
  completes: ["open", "stored before, and bring a reading that was missing"],
  differs: ["paused", "stored before, but unlike what is stored"],
  repeat: ["", "stored before"],
  unused: ["", "no longer needed: kept, but not used"],
};

/** Its value is JSON, as a picked choice's is. */
const option = (value, label = String(value)) => element("option", { value: JSON.stringify(value) }, label);
const either = (names) => new Intl.ListFormat("en", { type: "disjunction" }).format(names.length > 6 ? [...names.slice(0, 5), `${names.length - 5} more`] : names);
const asSideReading = (title) => (title.startsWith("extra:") ? title : `extra:${title}`);
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function titleOf(meaning) {
  const [, kind, name] = meaning.match(/^(param|versus|actual|shared|gradient|extra):(.*)$/s) ?? [];
  const titles = { param: name, versus: `${name}, other side`, actual: `${name}, as reached`, shared: `${name}, whole plate`, gradient: `Slope along ${name}`, extra: "Side reading" };
  return titles[kind] ?? (meaning === "study_id" ? "The study's id" : Object.hasOwn(TITLES, meaning) ? TITLES[meaning] : meaning);
}

/** One child for each key. A child that is there already stays, so that it keeps the focus. */
function keep(parent, keys, make) {
  const old = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  for (const [key, child] of old) if (!keys.includes(key)) child.remove();
  return keys.map((key, at) => {
    const child = old.get(key) ?? make(key);
    child.dataset.key = key;
    if (parent.children[at] !== child) parent.insertBefore(child, parent.children[at] ?? null);
    return child;
  });
}

function contextField({ name, unit, choices }) {
  const listed = choices && choices.length <= MOST_OFFERED;
  const field = listed ? element("select", {}, element("option"), ...choices.map((one) => option(one))) : element("input", { autocomplete: "off" });
  field.name = `rows.${name}`;
  field.dataset.parameter = name;
  return element("label", {}, `${name}${unit ? ` (${unit})` : ""} of all these rows`, field, element("small", {}, "Unless a column has it"));
}

function rowLines(rows, count) {
  const named = ({ place, trial }) => `${capital(place)}${trial === null ? "" : ` (trial ${trial})`}`;
  const more = count > rows.length ? [`and ${(count - rows.length).toLocaleString("en")} more`] : [];
  const lines = rows.some(({ detail }) => detail) ? [...rows.map((row) => `${named(row)}: ${row.detail}`), ...more] : [[...rows.map(named), ...more].join(", ")];
  return lines.map((line) => element("li", {}, line));
}

export class Preview {
  #columns = new Map(); // by title, the meanings that the person has picked

  constructor(box) {
    this.box = box;
    [this.repeats, this.differing] = this.#part("choices").querySelectorAll("select");
    this.#part("columns").addEventListener("change", ({ target }) => this.#pick(target));
  }

  #part(name) {
    return this.box.querySelector(`[data-${name}]`);
  }

  /** No two columns are the same thing, so the one that was becomes a side reading. */
  #pick(picked) {
    for (const select of this.#part("columns").querySelectorAll("select")) {
      const title = select.parentElement.dataset.key;
      if (select === picked) select.value ? this.#columns.set(title, JSON.parse(select.value)) : this.#columns.delete(title);
      else if (select.value === picked.value && !["", "null"].includes(picked.value)) this.#columns.set(title, asSideReading(title));
    }
  }

  /** As the server takes them. */
  get answers() {
    return {
      columns: JSON.stringify(Object.fromEntries(this.#columns)),
      context: JSON.stringify(Object.fromEntries(settings(this.#part("context")))),
      failed_marks: JSON.stringify([...this.#part("marks").querySelectorAll(":checked")].map(({ value }) => value)),
      repeats: this.repeats.value,
      differing: this.differing.value,
    };
  }

  /** The control at which a refused file can be mended, if there is one. */
  get undecided() {
    return this.box.querySelector("select.undecided, [data-marks] input:not(:checked)");
  }

  clear() {
    this.#columns.clear();
    this.repeats.value = this.differing.value = "pass";
    this.box.hidden = true;
    this.say("");
    this.#part("which").open = false;
    for (const part of [...["columns", "context", "fates", "warning"].map((name) => this.#part(name)), this.box.querySelector(".answers")]) part.replaceChildren();
    for (const part of [this.#part("marks"), this.#part("which"), this.repeats.parentElement, this.differing.parentElement]) part.hidden = true;
  }

  /** On a phone it would start below the screen's edge. */
  reveal() {
    if (this.box.getBoundingClientRect().top > innerHeight / 2) this.box.scrollIntoView({ block: "start" });
  }

  say(text, kind = "") {
    Object.assign(this.#part("said"), { textContent: text, className: `notice ${kind}` });
    this.box.hidden = !text;
  }

  /** `given` has the study's context parameters. */
  show(found, given) {
    this.#showColumns(found);
    const asked = given.filter(({ name }) => found.missing.includes(name) || settings(this.#part("context")).some(([one]) => one === name));
    keep(this.#part("context"), asked.map(({ name }) => name), (name) => contextField(asked.find((one) => one.name === name)));
    this.#showMarks(found.marks);
    this.#showRows(found);
    this.#part("warning").textContent = found.warning;
    const { new: fresh, failed, completes, differs } = found.counts;
    const changes = fresh || failed || completes || (differs && this.differing.value === "correct");
    if (found.refusal) this.say(this.obstacle(found), "trouble");
    else this.say(found.summary ? `${found.summary} Nothing is stored yet.` : "No row of this file has a value.", changes ? "good" : "");
  }

  obstacle({ missing, refusal, counts, columns }) {
    const mend = this.#part("context").children.length ? ", or give the context of its rows" : "";
    if (missing.length && columns.length && !missing.includes("trial")) return `The table has no column called ${either(missing)}. Say which column is which${mend}.`;
    return counts.unreadable ? `${counted(counts.unreadable, "row")} cannot be read, so nothing can be stored yet.` : refusal;
  }

  #showColumns({ columns, meanings, kind, missing, refusal }) {
    const [which, shown] = [this.#part("which"), columns.slice(0, MOST_COLUMNS)];
    const isFirst = !this.#part("columns").children.length;
    const make = (title) => element("label", {}, title, element("select", { name: `columns.${title}` }), element("small", { className: "clipped" }));
    keep(this.#part("columns"), shown.map(({ title }) => title), make).forEach((label, at) => {
      const { title, meaning: found, example } = shown[at];
      const [select, meaning] = [label.querySelector("select"), this.#columns.has(title) ? this.#columns.get(title) : found];
      const side = meaning?.startsWith("extra:") ? meaning : asSideReading(title);
      const offered = [...new Set([...meanings.slice(0, MOST_OFFERED), meaning || side, side])].map((one) => option(one, titleOf(one)));
      const undecided = meaning === "" ? [element("option", { value: "" }, "Which is it?")] : [];
      select.replaceChildren(...undecided, ...offered, option(null, "Leave it out"));
      select.value = meaning === "" ? "" : JSON.stringify(meaning);
      select.className = meaning === "" ? "undecided" : meaning === null ? "left-out" : "";
      label.lastElementChild.textContent = example && `such as ${example}`;
    });
    which.hidden = !columns.length;
    which.open ||= (isFirst && kind === "table") || missing.length > 0 || Boolean(refusal && which.querySelector(".undecided"));
  }

  #showMarks(marks) {
    const make = (mark) => element("label", { className: "check" }, element("input", { type: "checkbox", name: "file.marks", value: mark }), element("span"));
    for (const label of keep(this.box.querySelector(".answers"), Object.keys(marks), make)) {
      label.lastElementChild.textContent = `${label.dataset.key} (${counted(marks[label.dataset.key], "cell")})`;
    }
    this.#part("marks").hidden = !Object.keys(marks).length;
  }

  #showRows({ counts, rows, kind }) {
    const make = (fate) => element("li", {}, element("details", { open: ["unreadable", "differs"].includes(fate) }, element("summary"), element("ul", { tabIndex: 0 })));
    for (const item of keep(this.#part("fates"), Object.keys(FATES).filter((fate) => counts[fate]), make)) {
      const fate = item.dataset.key;
      const [badge, inTable, inSheet = inTable] = FATES[fate];
      const count = element("span", { className: `badge ${badge}` }, counts[fate].toLocaleString("en"));
      item.querySelector("summary").replaceChildren(count, element("span", {}, ` ${kind === "table" ? inTable : inSheet}`));
      item.querySelector("ul").replaceChildren(...rowLines(rows.filter((row) => row.fate === fate), counts[fate]));
    }
    const isTable = kind === "table";
    this.repeats.parentElement.hidden = !(isTable && (counts.repeat || counts.completes || this.repeats.value !== "pass"));
    this.differing.parentElement.hidden = !counts.differs && this.differing.value === "pass";
    Object.assign(this.differing.querySelector("[value=new]"), { hidden: !isTable, disabled: !isTable });
  }
}
