"use strict";
// Users' text goes into the page only through textContent, and into charts only escaped.

const shown = new Map(); // by title: the section's element, and its content as last drawn

function element(tag, parent, text) {
  const made = parent.appendChild(document.createElement(tag));
  if (text !== undefined) made.textContent = text;
  return made;
}

function drawTable(parent, { columns, rows }) {
  const frame = element("div", parent);
  frame.className = "scroll";
  const table = element("table", frame);
  const formats = columns.map((_, place) => {
    const numbers = rows.map((row) => row[place]).filter((cell) => typeof cell === "number");
    const plain = numbers.every(Number.isInteger) || numbers.some((one) => Math.abs(one) >= 1e3);
    const options = { minimumFractionDigits: plain ? 0 : 2, maximumFractionDigits: plain ? 0 : 2 };
    return numbers.length ? new Intl.NumberFormat("en-US", options) : null;
  });
  const small = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });
  const head = element("tr", element("thead", table));
  columns.forEach((name, place) => (element("th", head, name).className = formats[place] ? "number" : ""));
  const body = element("tbody", table);
  for (const row of rows) {
    const line = element("tr", body);
    row.forEach((cell, place) => {
      const isNumber = typeof cell === "number";
      const isSmall = isNumber && Math.abs(cell) > 1e-6 && Math.abs(cell) < (formats[place].format(0) === "0" ? 100 : 0.01);
      const text = isNumber ? (isSmall ? small : formats[place]).format(cell) : (cell ?? "");
      element("td", line, text).className = isNumber ? "number" : text.length < 60 ? "short" : "long";
    });
  }
  return body;
}

function drawFigure(plot, figure, base) {
  const layout = {
    font: { family: "system-ui, sans-serif", size: 13, color: "#1f2933" },
    margin: { t: 30, r: 20, b: 20, l: 20 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    uirevision: "kept",
    ...structuredClone(figure.layout),
  };
  for (const axis of ["xaxis", "yaxis"]) layout[axis] = { automargin: true, ...layout[axis] };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]] };
  return Plotly.react(plot, [...base, ...figure.data], layout, config);
}

function drawSection(section, parent) {
  const key = JSON.stringify(section);
  const old = shown.get(section.title);
  if (old?.key === key) return old.box;
  const box = old?.box ?? element("section", parent);
  const chosen = box.querySelector("select")?.value;
  const scrolled = box.querySelector(".scroll")?.scrollTop;
  const plot = old?.plot ?? document.createElement("div");
  shown.set(section.title, { box, key, plot });
  box.replaceChildren();
  box.id = section.title.toLowerCase().replace(/\W+/g, "-");
  element("h2", box, section.title);
  element("p", box, section.text);
  let first = 0;
  if (section.figures.length > 1) {
    const chooser = element("select", box);
    chooser.ariaLabel = "What to show";
    section.figures.forEach((figure) => element("option", chooser, figure.name));
    chooser.selectedIndex = first = Math.max(0, section.figures.findIndex((figure) => figure.name === chosen));
    chooser.onchange = () => drawFigure(plot, section.figures[chooser.selectedIndex], section.base);
  }
  if (section.figures.length) drawFigure(box.appendChild(plot), section.figures[first], section.base);
  if (section.table) drawTable(box, section.table).closest(".scroll").scrollTop = scrolled ?? 0;
  return box;
}

function draw({ summary, sections }) {
  const [problem, figures, verdict, contents, parent] = ["problem", "figures", "verdict", "contents", "sections"].map(
    (id) => document.getElementById(id),
  );
  for (const part of [figures, verdict, contents]) part.replaceChildren();
  problem.textContent = summary.problem;
  for (const [name, value] of summary.figures) element("b", element("div", figures, name), value);
  for (const line of summary.lines) element("p", verdict, line);
  sections.forEach((section, place) => {
    const box = drawSection(section, parent);
    if (parent.children[place] !== box) parent.insertBefore(box, parent.children[place]);
    const link = element("a", contents, section.title);
    link.href = `#${box.id}`;
    link.onclick = (event) => (event.preventDefault(), box.scrollIntoView());
  });
}

const content = JSON.parse(document.getElementById("content").textContent);
if (content) draw(content);
