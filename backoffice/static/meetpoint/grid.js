const more = document.getElementById("more-rows");
const total = document.getElementById("id_form-TOTAL_FORMS");

more.addEventListener("click", () => {
  const row = document.getElementById("blank-row").innerHTML.replaceAll("__prefix__", total.value);
  document.getElementById("rows").insertAdjacentHTML("beforeend", row);
  total.value = Number(total.value) + 1;
  more.hidden = Number(total.value) >= Number(more.dataset.most);
});
