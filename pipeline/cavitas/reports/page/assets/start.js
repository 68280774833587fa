for (const [selector, Viewer] of [["figure.chart", Chart], ["figure.part", PartView], ["figure.metal", MetalView]]) {
  for (const figure of document.querySelectorAll(selector)) {
    const viewer = new Viewer(figure);
    onWidth(figure, (width) => viewer.resize(width));
  }
}

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("section > details:not([open])");
  for (const table of folded) table.open = true;
  addEventListener("afterprint", () => folded.forEach((table) => (table.open = false)), { once: true });
});
