// Marks each equation, table and block of code that is wider than the page; book.css draws the cue.

const MAY_BE_WIDE = "article :is(.math, pre, .pst-scrollable-table-container, .output.text_html)";

function mark(box) {
  const hidden = box.scrollWidth - box.clientWidth;
  box.classList.toggle("wide", hidden > 2);
  box.classList.toggle("more", hidden - box.scrollLeft > 2);
}

window.addEventListener("load", async () => {
  // Printed sentences may wrap. Printed arrays and columns may not.
  for (const output of document.querySelectorAll(".cell_output pre")) {
    output.classList.toggle("sentences", !/ {2}|^\[/m.test(output.textContent));
  }
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  // This also fires at the start, and when a fold is opened.
  const sizes = new ResizeObserver((changes) => changes.forEach((change) => mark(change.target)));
  for (const box of document.querySelectorAll(MAY_BE_WIDE)) {
    sizes.observe(box);
    box.addEventListener("scroll", () => mark(box));
  }
  document.body.classList.add("measured");
});
