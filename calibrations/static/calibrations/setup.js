// "Use" beside a suggested standard makes it the one that is read.
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.use) return;
  const first = document.forms.setup.elements.standard_1;
  first.value = target.dataset.use;
  first.dispatchEvent(new Event("change", { bubbles: true }));
});
