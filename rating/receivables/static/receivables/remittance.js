// Running totals for the remittance page. The server checks them again.
import { dollars, toCents } from "./money.js";

const form = document.getElementById("remittance");
const parts = [...form.querySelectorAll("[data-part]")];
const claims = document.getElementById("claims");

function showShortfall(part) {
  const row = part.closest("tr");
  const cell = row.querySelector("[data-short]");
  const short = toCents(part.dataset.part) - toCents(part.value);
  const isTouched = part.value.trim() || row.querySelector("[data-claim]:checked");
  if (cell) cell.textContent = isTouched && short > 0 ? dollars(short) : "";
}

function addUp() {
  parts.forEach(showShortfall);
  const applied = parts.reduce((sum, part) => sum + toCents(part.value), 0);
  const left = toCents(form.elements.total.value) - applied;
  const note = document.getElementById("left");
  document.getElementById("applied").textContent = Number.isNaN(applied) ? "" : dollars(applied);
  if (Number.isNaN(left)) note.textContent = "An amount cannot be read";
  else if (left) note.textContent = left > 0 ? `${dollars(left)} left to apply` : `${dollars(-left)} too much`;
  else note.textContent = applied ? "The parts add up" : "";
  note.className = left === 0 ? "mp-good" : "mp-bad";
  if (claims) claims.hidden = !form.querySelector("[data-claim]:checked");
}

if (parts.length) {
  form.addEventListener("input", addUp);
  // Enter would press the first button, and a new proposal would wipe out what was typed.
  form.addEventListener("keydown", event => {
    if (event.key === "Enter" && event.target.closest("table, #claims") && event.target.matches("input")) {
      event.preventDefault();
      parts[parts.indexOf(event.target) + 1]?.focus();
    }
  });
  // The server takes only so many fields, and a payer can have hundreds of open items.
  form.addEventListener("formdata", event => {
    parts.filter(part => !part.value.trim()).forEach(part => event.formData.delete(part.name));
  });
  addUp();
}
