// The dialog that adds and withdraws a parameter's choices.

import { call, explain } from "./api.js";
import { matching, menuPath, pastedChoices, preview, previewChoices } from "./choices.js";
import { element } from "./forms.js";

const keyOf = (choice) => JSON.stringify(choice);

/** Gives a function that says which choices are now to be on offer. */
export function editOffer(form, here) {
  const { find, choices: list, described } = form.elements;
  const [boxes, count] = [".answers", "[role=status]"].map((part) => form.querySelector(`#offered ${part}`));
  const path = () => `${menuPath(here.name, form.elements.namedItem("name").value)}&study_id=${here.id}`;
  const ticks = new Map(); // only those that the user has changed, so that another's change of the others stands
  let menu = [];

  function showMenu() {
    const { shown, total } = matching(menu, find.value);
    boxes.replaceChildren(...shown.map(({ choice, label, offered }) => {
      const box = element("input", { type: "checkbox", checked: ticks.get(keyOf(choice)) ?? offered });
      box.addEventListener("change", () => ticks.set(keyOf(choice), box.checked));
      return element("label", { className: "check" }, box, label);
    }));
    find.hidden = !find.value && total === shown.length;
    count.textContent = total > shown.length ? `The first ${shown.length} of ${total.toLocaleString("en")}. Search for the others.` : "";
    if (find.value && !total) count.textContent = "No choice has that in its name.";
  }

  form.addEventListener("open", async () => {
    const asked = path();
    ticks.clear();
    menu = [];
    showMenu();
    preview(list, asked);
    document.getElementById("described").hidden = !described.value;
    list.closest(".pasted").hidden = Boolean(described.value);
    try {
      const { items } = await call("GET", asked);
      if (asked === path()) menu = items;
      showMenu();
    } catch (problem) {
      explain(form.querySelector("[role=alert]"), problem);
    }
  });
  find.addEventListener("input", showMenu);
  find.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault()); // it would save
  previewChoices(form, path);

  return async () => {
    const added = await pastedChoices(list, path());
    const { items } = await call("GET", path());
    const kept = items.filter(({ choice, offered }) => ticks.get(keyOf(choice)) ?? offered).map(({ choice }) => choice);
    const choices = [...new Map([...kept, ...added].map((choice) => [keyOf(choice), choice])).values()];
    if (!choices.length) throw new Error("No choice would be left. Keep one, or add a new one.");
    return choices;
  };
}
