const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Each <select data-filter="x"> keeps the items whose data-x lists its value. A group without items goes too.
const selects = all("select[data-filter]");
function applyFilters() {
  const items = all(".item").filter((item) => !item.closest("#place"));
  const active = selects.some((select) => select.value);
  for (const item of items) {
    const kept = selects.every((s) => !s.value || item.dataset[s.dataset.filter].split(" ").includes(s.value));
    item.toggleAttribute("hidden", !kept); // SVG has no such property
  }
  for (const group of all(".group").filter((group) => !group.closest("#place"))) {
    group.hidden = active && !group.querySelector(".item:not([hidden])");
    if (active && group.matches("details")) group.open = true;
  }
  const shown = items.filter((item) => !item.hasAttribute("hidden")).length;
  document.getElementById("shown").textContent = shown < items.length ? `${shown} of ${items.length} shown` : "";
}
selects.forEach((select) => select.addEventListener("change", applyFilters));
if (selects.some((select) => select.value)) applyFilters();

for (const map of all(".map")) {
  const colourings = JSON.parse(map.dataset.colourings), tabs = all(".tabs button", map);
  tabs.forEach((tab, index) => tab.addEventListener("click", () => {
    const { key, marks, legend, caption } = colourings[index];
    map.dataset.key = key;
    tabs.forEach((other) => other.setAttribute("aria-pressed", other === tab));
    for (const place of all("g[data-place]", map)) {
      const [text, fill, ink] = Object.hasOwn(marks, place.dataset.place) ? marks[place.dataset.place] : ["", "", ""];
      place.classList.toggle("valued", text !== "");
      place.querySelector(".value").textContent = text;
      place.querySelector(".value").classList.toggle("long", text.replace(".", "").length > 3);
      place.style.setProperty("--fill", fill);
      place.style.setProperty("--on", ink);
    }
    all(".legend span", map).forEach((step, at) => ([step.textContent, step.style.background, step.style.color] = legend[at]));
    map.querySelector(".meaning").textContent = caption;
  }));
}

// The first click puts the worst on top: places without a number, and then the worst value. Unmeasured ones stay last.
for (const table of all(".sortable")) {
  const heads = all("thead tr:first-child th", table);
  heads.forEach((head, column) => head.addEventListener("click", () => {
    const order = { ascending: "descending", descending: "ascending" }[head.getAttribute("aria-sort")] ?? head.dataset.first;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", order);
    const sign = order === "ascending" ? 1 : -1, worst = head.dataset.first === "ascending" ? -1e300 : 1e300;
    const rank = ({ sort }) => (sort === undefined ? 1e301 : sign * Number(sort || worst));
    table.tBodies[0].append(...[...table.tBodies[0].rows].sort((a, b) => rank(a.cells[column].dataset) - rank(b.cells[column].dataset)));
    table.parentElement.scrollTop = 0;
  }));
}

// A link to something that is folded or filtered away shows it. The browser does the scrolling, so that Back returns.
function reveal(id) {
  const target = document.getElementById(id);
  if (target?.closest(".group[hidden]")) {
    selects.forEach((select) => (select.value = ""));
    applyFilters();
  }
  for (let node = target; node; node = node.parentElement) if (node.matches("details")) node.open = true;
  return target;
}
all('a[href^="#"]').forEach((link) => link.addEventListener("click", () => reveal(link.hash.slice(1))));
if (location.hash) reveal(location.hash.slice(1))?.scrollIntoView();
