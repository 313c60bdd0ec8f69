const plots = JSON.parse(document.getElementById("plots").textContent);
const make = (tag, fields = {}) => Object.assign(document.createElement(tag), fields);

function drawInto(box, key) {
  if (!Object.hasOwn(plots, key) || box.querySelector(".figures")) return;
  box.append(make("div", { className: "figures" }));
  box.lastChild.append(...plots[key].map(drawFigure));
}
// Plots are drawn once they can be seen: a wide chip has thousands.
function drawVisible() {
  for (const box of document.querySelectorAll("details[data-plots][open]")) {
    if (!box.parentElement.closest("details:not([open])")) drawInto(box, box.dataset.plots);
  }
}
document.addEventListener("toggle", drawVisible, true);
drawVisible();

function showPlace(origin) {
  const panel = document.getElementById("place"), name = origin.dataset.place, named = (node) => node.dataset.place === name;
  const close = make("button", { type: "button", textContent: "Close" });
  close.onclick = () => {
    panel.hidden = true;
    origin.scrollIntoView({ block: "nearest" });
  };
  panel.replaceChildren(close, make("h2", { textContent: name }));
  for (const mark of document.querySelectorAll(".top g[data-place]")) mark.classList.toggle("chosen", named(mark));
  const row = [...document.querySelectorAll(".sheet tr[data-place]")].find(named);
  if (row) {
    const tiles = panel.appendChild(make("div", { className: "tiles" })), heads = row.closest("table").tHead.rows;
    for (const cell of [...row.cells].slice(1).filter((cell) => cell.textContent.trim())) {
      const value = make("b", { className: cell.className }), limit = heads[2].cells[cell.cellIndex].textContent.trim();
      value.append(...cell.cloneNode(true).childNodes);
      const title = make("small", { textContent: heads[0].cells[cell.cellIndex].firstChild.textContent });
      tiles.appendChild(make("div")).append(title, value, make("small", { textContent: limit && `limit ${limit}` }));
    }
  }
  drawInto(panel.appendChild(make("div")), `trend:${name}`);
  // The gates' own errors first, with their split by source.
  const cases = [...document.querySelectorAll(".benchmarks .case")].filter(named);
  for (const original of cases.sort((a, b) => !a.closest("#gate_errors") - !b.closest("#gate_errors"))) {
    const copy = panel.appendChild(original.cloneNode(true));
    copy.removeAttribute("id");
    for (const node of [copy, ...copy.querySelectorAll("[hidden]")]) node.hidden = false;
    copy.querySelectorAll("details").forEach((box) => (box.open = true));
  }
  if (!row && !cases.length) panel.append(make("p", { textContent: "Nothing was measured on it alone." }));
  panel.hidden = false;
  drawVisible();
  panel.querySelector("h2").scrollIntoView({ block: "center" });
}
for (const node of document.querySelectorAll(".top g[data-place], .sheet tr[data-place]")) {
  node.addEventListener("click", () => showPlace(node));
  node.addEventListener("keydown", (event) => event.key === "Enter" && showPlace(node));
}

addEventListener("beforeprint", () => document.querySelectorAll("details.printed").forEach((box) => (box.open = true)));
