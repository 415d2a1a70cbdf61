// Searches, sorts and pages the table of genes. Only one page of rows is ever in the document.
"use strict";
const byId = (id) => document.getElementById(id);
// The rows come in order of P, so the first nCalled are the significant ones.
const { columns, nCalled, pageSize } = JSON.parse(byId("results").textContent);
const headers = [...byId("genes").tHead.rows[0].cells];
const everyRow = columns[0].cells.map((_, row) => row);
const textColumns = columns.filter((column) => column.text);
const searched = everyRow.map((row) =>
  textColumns.map((column) => column.cells[row]).join("\n").toLowerCase());
let sorted = everyRow, matching = everyRow, first = 0;

function filter() {
  const query = byId("search").value.toLowerCase();
  // The name of a gene may itself hold a comma.
  const isOneName = searched.some((text) => text.includes(query));
  const words = isOneName ? [query] : query.split(",").map((word) => word.trim()).filter(Boolean);
  const end = byId("called").checked ? nCalled : everyRow.length;
  matching = sorted.filter((row) => row < end && words.some((word) => searched[row].includes(word)));
  show(0);
}

// Padding puts IL2 before IL10. Intl.Collator would too, but takes seconds for a whole chip.
function alphabetical(text) {
  return text.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(10, "0"));
}

function sortBy(position) {
  const { cells, text } = columns[position];
  const sign = headers[position].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const keys = cells.map(text ? alphabetical : Number);
  const filled = everyRow.filter((row) => cells[row] !== "");
  filled.sort((a, b) => sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
  sorted = filled.concat(everyRow.filter((row) => cells[row] === ""));
  headers.forEach((header) => header.removeAttribute("aria-sort"));
  headers[position].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  filter();
}

function show(start) {
  first = start;
  const rows = matching.slice(first, first + pageSize), body = byId("genes").tBodies[0];
  body.replaceChildren();
  for (const row of rows) {
    const line = body.insertRow();
    for (const { cells, text } of columns) {
      const cell = line.insertCell();
      cell.textContent = cells[row];
      if (text) Object.assign(cell, { className: "text", title: cells[row] });
    }
  }
  const [from, to, all] = [first + 1, first + rows.length, matching.length]
    .map((count) => count.toLocaleString("en"));
  byId("count").textContent = rows.length ? `${from} to ${to} of ${all}` : "Nothing matches";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + pageSize >= matching.length;
  byId("genes").parentElement.scrollTop = 0;
}

headers.forEach((header, position) => header.addEventListener("click", () => sortBy(position)));
byId("search").addEventListener("input", filter);
byId("called").addEventListener("change", filter);
byId("previous").addEventListener("click", () => show(first - pageSize));
byId("next").addEventListener("click", () => show(first + pageSize));
document.querySelector(".controls").hidden = false;
filter();
