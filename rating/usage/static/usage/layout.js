// Shows the sample file under the layout as it stands in the form, after every change.
// When a sample is chosen for a form with no places yet, it fills the form with the server's guess.
document.addEventListener("DOMContentLoaded", () => {
  const input = document.getElementById("sample");
  if (!input) return;
  // Keeps the theme from writing the file's name into the nearest text input.
  input.hasChangeListener = true;
  const HEAD_BYTES = 256 * 1024;
  const form = input.form;
  let latest = 0;

  const isBlank = () => ![...form.querySelectorAll("[name^=place_]")].some((place) => place.value);

  function fill(values) {
    for (const [name, value] of Object.entries(values)) {
      const field = form.elements[name];
      field[field.type === "checkbox" ? "checked" : "value"] = value;
    }
  }

  async function refresh(event) {
    const [file] = input.files;
    if (!file) return;
    const turn = ++latest;
    // An archive can be read only whole. Of text, the first rows are enough.
    const magic = new Uint8Array(await file.slice(0, 2).arrayBuffer()).join();
    const data = new FormData(form);
    data.set("sample", ["31,139", "80,75"].includes(magic) ? file : file.slice(0, HEAD_BYTES), file.name);
    if (event.target === input && isBlank()) data.set("guess", "yes");
    const response = await fetch(input.dataset.url, { method: "POST", body: data });
    const answer = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn !== latest) return;
    fill(JSON.parse(answer.getElementById("guessed")?.textContent ?? "{}"));
    for (const id of ["as-written", "as-read"]) {
      const parts = answer.getElementById(id)?.childNodes ?? ["No preview came back. Reload the page."];
      document.getElementById(id).replaceChildren(...parts);
    }
  }

  form.addEventListener("change", refresh);
});
