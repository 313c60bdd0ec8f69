// Each <select data-filter="x"> keeps the items whose data-x lists its value. A group without items goes too.
const selects = [...document.querySelectorAll("select[data-filter]")];
function applyFilters() {
  const items = [...document.querySelectorAll(".item")];
  for (const item of items) {
    item.hidden = !selects.every((s) => !s.value || item.dataset[s.dataset.filter].split(" ").includes(s.value));
  }
  for (const group of document.querySelectorAll(".group")) {
    group.hidden = !group.querySelector(".item:not([hidden])");
  }
  const shown = items.filter((item) => !item.hidden).length;
  document.getElementById("shown").textContent = shown < items.length ? `${shown} of ${items.length} shown` : "";
}
selects.forEach((select) => select.addEventListener("change", applyFilters));
if (selects.length) applyFilters();
