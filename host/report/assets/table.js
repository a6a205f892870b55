/* global document */

const loadRows = [...document.querySelectorAll("#load tbody tr")];
const loadHeads = [...document.querySelectorAll("#load thead th")];
const collator = new Intl.Collator(undefined, { numeric: true });

loadHeads.forEach((head, column) => {
  const isNumeric = "value" in loadRows[0].cells[column].dataset;
  const compare = (...rows) => {
    const [a, b] = rows.map((row) => row.cells[column]);
    if (isNumeric) return a.dataset.value - b.dataset.value;
    return collator.compare(a.textContent.trim(), b.textContent.trim());
  };
  head.addEventListener("click", () => {
    const before = head.getAttribute("aria-sort");
    const descends = before === null ? isNumeric : before === "ascending";
    for (const other of loadHeads) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", descends ? "descending" : "ascending");
    const sorted = loadRows.toSorted((a, b) => (descends ? compare(b, a) : compare(a, b)));
    loadRows[0].parentElement.append(...sorted);
  });
});

document.getElementById("filter").addEventListener("input", ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  for (const row of loadRows) {
    const words = [...row.cells].slice(0, 3).map((cell) => cell.textContent.toLowerCase());
    row.hidden = !words.some((text) => text.includes(wanted));
  }
});
