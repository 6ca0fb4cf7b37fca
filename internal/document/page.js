
// A click on a column's title sorts by it, and a second click reverses. Undefined stays last.
const collator = new Intl.Collator("en", {numeric: true});
for (const table of document.querySelectorAll("table.sortable")) {
  const titles = [...table.tHead.rows[0].cells];
  titles.forEach((title, column) => {
    const numeric = title.classList.contains("n");
    const button = document.createElement("button");
    button.append(...title.childNodes);
    title.append(button);
    title.addEventListener("click", () => {
      const was = title.getAttribute("aria-sort");
      const sign = (was ? was === "ascending" : numeric) ? -1 : 1;
      titles.forEach(t => t.removeAttribute("aria-sort"));
      title.setAttribute("aria-sort", sign < 0 ? "descending" : "ascending");
      const rows = [...table.tBodies[0].rows].sort((rowA, rowB) => {
        const a = rowA.cells[column], b = rowB.cells[column];
        if (!numeric) return sign * collator.compare(a.textContent, b.textContent);
        const x = parseFloat(a.dataset.value), y = parseFloat(b.dataset.value);
        return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : sign * (x - y);
      });
      table.tBodies[0].append(...rows);
    });
  });
}
