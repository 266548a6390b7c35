// The list of studies, and the form for a new one. What is typed goes to the server as text, for it to read.

import { call } from "./api.js";
import { onSubmit } from "./dialogs.js";

const rows = document.getElementById("parameter-rows");

function isFilled(field) {
  return field.type === "checkbox" ? field.checked : field.value.trim() !== "";
}

/** Names the fields as the server's errors do. Empty rows do not count. */
function numberRows() {
  let index = 0;
  for (const row of rows.children) {
    const fields = [...row.querySelectorAll("input")];
    const group = fields.some(isFilled) ? `parameters[${index++}]` : "empty";
    for (const field of fields) field.name = `${group}.${field.name.split(".").pop()}`;
  }
}

function addRow() {
  const row = document.getElementById("parameter-row").content.firstElementChild.cloneNode(true);
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    document.getElementById("add-parameter").focus();
  });
  rows.append(row);
  return row;
}

function specification(elements) {
  numberRows();
  const result = { parameters: [] };
  for (const field of [...elements].filter((one) => one.name && isFilled(one))) {
    const [, group, index, name] = field.name.match(/^(?:(\w+)(?:\[(\d+)\])?\.)?(\w+)$/);
    const owner = index ? (result.parameters[index] ??= {}) : group ? (result[group] ??= {}) : result;
    owner[name] = field.value.trim();
  }
  return result;
}

if (rows) {
  addRow();
  addRow();
  document.getElementById("add-parameter").addEventListener("click", () => addRow().querySelector("input").focus());
  onSubmit("create", async (elements) => {
    const study = await call("POST", "/v1/studies", specification(elements));
    location.assign(`/studies/${study.name}`);
  });
}
