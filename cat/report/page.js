"use strict";
// Users' text goes into the page only through textContent, and into charts only escaped.

const TECHNICAL = ["Convergence", "Agents"]; // not printed
const [PRINTED_WIDTH, PRINTED_HEIGHT] = [680, 880];
const shown = new Map(); // by title: the section's element, and its content as last drawn

function element(tag, parent, text) {
  const made = parent.appendChild(document.createElement(tag));
  if (text !== undefined) made.textContent = text;
  return made;
}

function drawFigure(plot, figure, base) {
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { t: 30, r: 20, b: 20, l: 20 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    uirevision: "kept",
    ...structuredClone(figure.layout),
  };
  for (const axis of ["xaxis", "yaxis"]) layout[axis] = { automargin: true, ticklabelstandoff: 4, ...layout[axis] };
  const config = { displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]] };
  plot.fullHeight = layout.height ?? 450;
  return Plotly.react(plot, [...base, ...figure.data], layout, config);
}

function drawSection(section, parent) {
  const key = JSON.stringify(section);
  const old = shown.get(section.title);
  if (old?.key === key) return old.box;
  const box = old?.box ?? element("section", parent);
  const chosen = box.querySelector("select")?.value;
  const kept = old?.kept ?? { table: {}, maps: [] }; // what the reader has chosen outlasts a redrawing
  const plot = old?.plot ?? document.createElement("div");
  shown.set(section.title, { box, key, plot, kept });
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
  if (section.maps) drawMaps(box, section.maps, kept.maps);
  if (section.table) drawTable(box, section.table, section.title, kept.table);
  box.classList.toggle("technical", TECHNICAL.includes(section.title));
  return box;
}

function draw({ summary, sections }) {
  const ids = ["problem", "decision", "figures", "verdict", "contents", "sections"];
  const [problem, decision, figures, verdict, contents, parent] = ids.map((id) => document.getElementById(id));
  for (const part of [decision, figures, verdict, contents]) part.replaceChildren();
  problem.textContent = summary.problem;
  for (const [name, value] of summary.figures) element("b", element("div", figures, name), value);
  for (const line of summary.decision ?? []) element("p", decision, line);
  for (const line of summary.lines) element("p", verdict, line);
  for (const [title, { box }] of shown) {
    if (box.parentNode === parent && !sections.some((one) => one.title === title)) (box.remove(), shown.delete(title));
  }
  sections.forEach((section, place) => {
    const box = drawSection(section, parent);
    if (parent.children[place] !== box) parent.insertBefore(box, parent.children[place]);
    const link = element("a", contents, section.title);
    link.href = `#${box.id}`;
    link.onclick = (event) => (event.preventDefault(), box.scrollIntoView());
  });
}

function fitCharts(width) {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    Plotly.relayout(plot, { width: width ?? plot.parentNode.clientWidth - 40, height: Math.min(plot.fullHeight, width ? PRINTED_HEIGHT : Infinity) });
  }
}

addEventListener("beforeprint", () => fitCharts(PRINTED_WIDTH));
for (const event of ["afterprint", "resize"]) addEventListener(event, () => matchMedia("print").matches || fitCharts());

const content = JSON.parse(document.getElementById("content").textContent);
if (content) draw(content);
