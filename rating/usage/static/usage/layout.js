// Shows the sample file under the layout as it stands in the form, after every change.
document.addEventListener("DOMContentLoaded", () => {
  const input = document.getElementById("sample");
  if (!input) return;
  const HEAD_BYTES = 256 * 1024;
  let latest = 0;

  async function refresh() {
    const [file] = input.files;
    if (!file) return;
    const turn = ++latest;
    // An archive can be read only whole. Of text, the first rows are enough.
    const magic = new Uint8Array(await file.slice(0, 2).arrayBuffer()).join();
    const data = new FormData(input.form);
    data.set("sample", ["31,139", "80,75"].includes(magic) ? file : file.slice(0, HEAD_BYTES), file.name);
    const response = await fetch(input.dataset.url, { method: "POST", body: data });
    const answer = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn !== latest) return;
    for (const id of ["as-written", "as-read"]) {
      const parts = answer.getElementById(id)?.childNodes ?? ["No preview came back. Reload the page."];
      document.getElementById(id).replaceChildren(...parts);
    }
  }

  input.form.addEventListener("change", refresh);
});
