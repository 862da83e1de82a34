// Names each cell of a table of figures after its column, so that a phone can stack the row. See admin.css.
document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll(".mp-table")) {
    const head = table.tHead?.rows[0];
    if (!head || head.cells.length < 3 || !table.querySelector(".mp-figure")) continue;
    const names = [...head.cells].flatMap((cell) => Array(cell.colSpan).fill(cell.textContent.trim()));
    for (const row of table.rows) {
      let column = 0;
      for (const cell of row.cells) {
        if (column && names[column]) cell.dataset.column = names[column];
        if (!cell.textContent.trim() && !cell.children.length) cell.classList.add("mp-blank");
        column += cell.colSpan;
      }
    }
    table.classList.add("mp-stacked");
  }
});
