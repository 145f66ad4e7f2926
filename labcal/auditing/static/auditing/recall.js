document.querySelector("[data-tick]")?.addEventListener("click", () => {
  for (const box of document.querySelectorAll("[data-waits]")) box.checked = true;
});
