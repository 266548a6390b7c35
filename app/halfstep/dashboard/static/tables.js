// A table of measurements from elsewhere, as a file or pasted. Where its titles are not the study's, this asks what they mean.

import { PATIENT, call } from "./api.js";
import { contentOf, element, fillSettings, lines, settings } from "./forms.js";

const MOST_OFFERED = 100; // parameters or choices in a drop-down
const FIELDS = [["stderr", "Standard error"], ["note", "Note"], ["failed", "Failed"]];

/** Its value is JSON, as a picked choice's is. */
const option = (value, label = String(value)) => element("option", { value: JSON.stringify(value) }, label);
const sentenceOf = (names) => new Intl.ListFormat("en", { type: "disjunction" }).format(names.length > 6 ? [...names.slice(0, 5), `${names.length - 5} more`] : names);

/** What a column can be, besides what is missing. */
function meaningsOf({ parameters, objectives, recommendation }) {
  const named = [...(objectives ?? [{ name: "value" }]), ...(parameters.length > MOST_OFFERED ? [] : parameters)];
  return [...named.map(({ name }) => name), ...Object.keys(recommendation.constraints)];
}

function columnField(title, meanings, picked = "") {
  const options = [...meanings.map((name) => option(name)), ...FIELDS.map((pair) => option(...pair)), option(null, "Leave it out")];
  const select = element("select", { name: `columns.${title}` }, element("option", { value: "" }, "As its title says"), ...options);
  select.value = picked;
  return element("label", {}, title, select);
}

function contextField({ name, unit, choices }) {
  const listed = choices && choices.length <= MOST_OFFERED;
  const field = listed ? element("select", {}, element("option"), ...choices.map((one) => option(one))) : element("input", { autocomplete: "off" });
  field.name = `rows.${name}`;
  field.dataset.parameter = name;
  return element("label", {}, `${name}${unit ? ` (${unit})` : ""} of all these rows`, field, element("small", {}, "Unless a column has it"));
}

export function ownTable(form) {
  const { file, pasted } = form.elements;
  const questions = form.querySelector(".own-table fieldset");
  const [columns, context] = questions.querySelectorAll(".fields");
  const picked = () => [...columns.querySelectorAll("select")].filter(({ value }) => value).map((one) => [one.labels[0].firstChild.data, one.value]);
  let meanings = [];
  let header; // of what is pasted

  function clear(...fields) {
    meanings = [];
    for (const field of fields) field.value = "";
    for (const part of [columns, context]) part.replaceChildren();
    questions.hidden = true;
  }

  /** What has been answered already stays, since the server names only what is still missing. */
  function ask(study, titles, missing) {
    const [before, given] = [new Map(picked()), Object.fromEntries(settings(context))];
    meanings = [...new Set([...missing, ...meanings, ...meaningsOf(study)])];
    columns.replaceChildren(...[...new Set([...titles, ...before.keys()])].map((title) => columnField(title, meanings, before.get(title))));
    const lacking = study.parameters.filter(({ name, context }) => context && (missing.includes(name) || Object.hasOwn(given, name)));
    context.replaceChildren(...lacking.map(contextField));
    fillSettings(context, given);
    questions.hidden = false;
  }

  function request(missing) {
    const mend = context.children.length ? ", or give the context of its rows" : "";
    return `The table has no column called ${sentenceOf(missing)}. Say above which column is which${mend}. Nothing is stored yet.`;
  }

  // The answers are about one table.
  file.addEventListener("change", () => clear(pasted));
  pasted.addEventListener("input", () => {
    const [first] = lines(pasted.value);
    if (first !== header || file.value) clear(file);
    header = first;
  });

  return {
    /** Null if there is no table. */
    content: async () => (file.files.length ? contentOf(file) : pasted.value.trim() ? new Blob([pasted.value]) : null),

    async add(path, studyId, content) {
      const answers = { columns: picked().map(([title, meaning]) => [title, JSON.parse(meaning)]), context: settings(context) };
      const said = Object.entries(answers).filter(([, pairs]) => pairs.length).map(([name, pairs]) => [name, JSON.stringify(Object.fromEntries(pairs))]);
      try {
        const reply = await call("POST", `${path}/add?${new URLSearchParams([["study_id", studyId], ...said])}`, content, PATIENT);
        clear(file, pasted);
        return reply;
      } catch (problem) {
        const { titles, missing } = problem.facts;
        if (!titles?.length) throw problem;
        ask(await call("GET", path), titles, missing);
        const message = missing.length ? request(missing) : problem.message;
        throw Object.assign(problem, { message, facts: { field: columns.querySelector("select").name } });
      }
    },
  };
}
