// Draws the figures of protocols/interface/figures.py as SVG. Text only ever goes through textContent.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"]; // Okabe and Ito's
const MARKERS = ["M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "M-3-3h6v6h-6z", "M0-4l4 7h-8z", "M0-4l4 4-4 4-4-4z", "M0 4l4-7h-8z"];
const BOX = { left: 62, right: 362, top: 44, bottom: 222 };

function add(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// A scale over round numbers that hold all the values.
function axis(values, from, to) {
  const known = values.filter(Number.isFinite);
  let low = Math.min(...known), high = Math.max(...known);
  if (!known.length) [low, high] = [0, 1];
  if (high - low < 1e-12) [low, high] = [low - 0.5, high + 0.5];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 5);
  const first = Math.floor(low / step + 1e-9), count = Math.ceil(high / step - 1e-9) - first;
  const scale = (value) => from + ((value / step - first) / count) * (to - from);
  scale.ticks = Array.from({ length: count + 1 }, (_, index) => Number(((first + index) * step).toPrecision(6)));
  return scale;
}

function drawY(svg, y, label) {
  for (const tick of y.ticks) {
    add(svg, "path", { class: tick ? "grid" : "axis", d: `M${BOX.left} ${y(tick)}H${BOX.right}` });
    add(svg, "text", { x: BOX.left - 5, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  add(svg, "path", { class: "axis", d: `M${BOX.left} ${BOX.top}V${BOX.bottom}` });
  add(svg, "text", { transform: `translate(11 ${(BOX.top + BOX.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, label);
}

const reach = (values = [], errors = []) => values.flatMap((v, i) => (v === null ? [] : [v - (errors[i] ?? 0), v + (errors[i] ?? 0)]));

function drawPlot(svg, { series, bands = [], x_label, y_label, trend }) {
  const x = axis([...series.flatMap((s) => [...reach(s.x, s.x_error), ...reach(s.line_x)]), ...bands.flatMap((b) => b.x)], BOX.left, BOX.right);
  const heights = [...series.flatMap((s) => [...reach(s.y, s.y_error), ...reach(s.line_y)]), ...bands.flatMap((b) => [...b.low, ...b.high])];
  const y = axis(trend ? [0, ...heights] : heights, BOX.bottom, BOX.top);
  drawY(svg, y, y_label);
  add(svg, "path", { class: "axis", d: `M${BOX.left} ${BOX.bottom}H${BOX.right}` });
  for (const tick of x.ticks.filter((tick) => !trend || Number.isInteger(tick))) {
    add(svg, "text", { x: x(tick), y: BOX.bottom + 15, "text-anchor": "middle" }, trend ? Math.abs(tick) : tick);
  }
  add(svg, "text", { x: (BOX.left + BOX.right) / 2, y: BOX.bottom + 32, "text-anchor": "middle" }, x_label);
  const points = (xs = [], ys = []) => xs.flatMap((at, i) => (at === null || ys[i] === null ? [] : [`${x(at)},${y(ys[i])}`]));
  const legend = add(svg, "text", { x: 4, y: 31 });
  for (const band of bands) {
    const outline = [...points(band.x, band.low), ...points(band.x, band.high).reverse()];
    add(svg, "polygon", { points: outline.join(" "), fill: "#009e7366", stroke: "#009e73" });
    add(legend, "tspan", { fill: "#007a59" }, `▬ ${band.label}  `);
  }
  series.forEach((curve, index) => {
    const colour = COLOURS[index % 5], group = add(svg, "g", { stroke: colour, fill: colour });
    add(group, "polyline", { points: points(curve.line_x, curve.line_y).join(" "), fill: "none", "stroke-width": trend ? 2 : 1 });
    (curve.x ?? []).forEach((at, i) => {
      const value = curve.y[i], wide = curve.x_error[i] ?? 0, tall = curve.y_error[i] ?? 0;
      if (at === null || value === null) return;
      add(group, "path", { d: `M${x(at)} ${y(value - tall)}V${y(value + tall)}M${x(at - wide)} ${y(value)}H${x(at + wide)}` });
      add(group, "path", { d: MARKERS[index % 5], stroke: "none", transform: `translate(${x(at)} ${y(value)})` });
    });
    if (curve.label) add(legend, "tspan", { fill: colour }, `${curve.x?.length ? "●■▲◆▼"[index % 5] : "—"} ${curve.label}  `);
  });
}

function drawBars(svg, { labels, values, errors, y_label }) {
  const y = axis([0, ...reach(values, errors)], BOX.bottom, BOX.top), pitch = (BOX.right - BOX.left) / labels.length;
  const slanted = Math.max(...labels.map((label) => label.length)) * 6 > pitch;
  drawY(svg, y, y_label);
  labels.forEach((label, i) => {
    const at = BOX.left + (i + 0.5) * pitch, value = values[i] ?? 0, error = Math.abs(errors[i] ?? 0);
    add(svg, "path", { d: `M${at} ${y(0)}V${y(value)}`, stroke: "#56b4e9", "stroke-width": 0.7 * pitch });
    add(svg, "path", { d: `M${at} ${y(value - error)}V${y(value + error)}`, stroke: "#1b2430" });
    const transform = `translate(${at} ${BOX.bottom + 13}) rotate(${slanted ? -35 : 0})`;
    add(svg, "text", { transform, "text-anchor": slanted ? "end" : "middle" }, label);
  });
}

function drawHeatmap(svg, { labels, values }) {
  const size = labels.length, pitch = 215 / size, largest = Math.max(0.01, ...values.map(Math.abs));
  const colour = (share) => `rgb(${share > 0 ? "179 88 6" : "84 39 136"} / ${Math.abs(share)})`;
  values.forEach((value, i) => {
    const x = 50 + (i % size) * pitch, y = 26 + Math.floor(i / size) * pitch;
    const cell = add(svg, "rect", { x, y, width: pitch, height: pitch, fill: colour(value / largest), stroke: "#e3e7ec", "stroke-width": 0.5 });
    add(cell, "title", {}, `${labels[Math.floor(i / size)]}, ${labels[i % size]}: ${value}`);
    // The sign survives a grey print.
    if (Math.abs(value) > largest / 2) add(svg, "text", { x: x + pitch / 2, y: y + pitch / 2 + 4, fill: "#fff", "text-anchor": "middle" }, value > 0 ? "+" : "−");
  });
  labels.forEach((label, i) => {
    add(svg, "text", { x: 46, y: 30 + (i + 0.5) * pitch, "text-anchor": "end" }, label);
    add(svg, "text", { transform: `translate(${54 + (i + 0.5) * pitch} 245) rotate(-90)`, "text-anchor": "end" }, label);
  });
  [1, 0.5, 0, -0.5, -1].forEach((share, i) => {
    add(svg, "rect", { x: 280, y: 80 + 22 * i, width: 16, height: 22, fill: colour(share), stroke: "#e3e7ec" });
    add(svg, "text", { x: 301, y: 95 + 22 * i }, Number((share * largest).toPrecision(2)));
  });
}

function drawFigure(figure) {
  const svg = add(document.createDocumentFragment(), "svg", { class: "plot", viewBox: "0 0 380 280", role: "img", "aria-label": figure.title });
  add(svg, "text", { class: "title", x: 4, y: 14 }, figure.title);
  ({ plot: drawPlot, bars: drawBars, heatmap: drawHeatmap })[figure.kind](svg, figure);
  return svg;
}
