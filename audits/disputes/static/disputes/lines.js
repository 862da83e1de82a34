// Searching and adding up the lines of an invoice that a claim is against.
import { dollars, toCents } from "../receivables/money.js";

const table = document.getElementById("lines");
const search = document.getElementById("line-search");
const all = document.getElementById("all-lines");
const form = table.closest("form");
const rows = [...table.tBodies[0].rows].map(row => {
  const box = row.querySelector("input");
  return { row, box, cents: toCents(box.dataset.amount), words: row.textContent.toLowerCase() };
});
const sum = lines => lines.reduce((total, line) => total + line.cents, 0);
const chosen = () => rows.filter(line => line.box.checked);

function addUp() {
  const shown = rows.filter(line => !line.row.hidden);
  const ticked = chosen();
  document.getElementById("shown-lines").textContent = `${shown.length} of ${rows.length} shown: ${dollars(sum(shown))}`;
  document.getElementById("chosen-lines").textContent = ticked.length
    ? `${ticked.length} chosen: ${dollars(sum(ticked))}`
    : "None chosen: the claim is against the whole invoice";
  document.getElementById("use-total").hidden = sum(ticked) <= 0;
  all.checked = shown.length > 0 && shown.every(line => line.box.checked);
}

search.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/);
  rows.forEach(line => { line.row.hidden = !words.every(word => line.words.includes(word)); });
  addUp();
});
search.addEventListener("keydown", event => event.key === "Enter" && event.preventDefault());
table.addEventListener("change", event => {
  if (event.target === all) rows.filter(line => !line.row.hidden).forEach(line => { line.box.checked = all.checked; });
  addUp();
});
document.getElementById("use-total").addEventListener("click", () => {
  form.elements.amount.value = (sum(chosen()) / 100).toFixed(2);
});
// The server takes only so many fields, so the lines go as one.
form.addEventListener("formdata", event => event.formData.set("lines", chosen().map(line => line.box.value).join(",")));
addUp();
