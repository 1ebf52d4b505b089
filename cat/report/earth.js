"use strict";
// Land, borders and cities, in Mercator's projection: x is the longitude, and y grows southwards.

const EARTH_CREDIT = "Borders: Natural Earth, US Census Bureau. Cities: GeoNames, CC BY 4.0.";
let earthData = null;

function southing(latitude) {
  const angle = (Math.max(-84, Math.min(84, latitude)) * Math.PI) / 180;
  return (-Math.log(Math.tan(Math.PI / 4 + angle / 2)) * 180) / Math.PI;
}

// A line is stored as steps east and north, in hundredths of a degree. It may cross the date line.
function outlineOf(steps) {
  const line = { points: [], west: Infinity, east: -Infinity, top: Infinity, bottom: -Infinity };
  for (let at = 0, east = 0, north = 0; at < steps.length; at += 2) {
    east += at && Math.abs(steps[at]) > 18000 ? steps[at] - 36000 * Math.sign(steps[at]) : steps[at];
    north += steps[at + 1];
    const [x, y] = [east / 100, southing(north / 100)];
    line.points.push([x, y]);
    [line.west, line.east] = [Math.min(line.west, x), Math.max(line.east, x)];
    [line.top, line.bottom] = [Math.min(line.top, y), Math.max(line.bottom, y)];
  }
  return line;
}

function earth() {
  if (earthData) return earthData;
  const [outlines, { cities }] = ["outlines", "cities"].map((id) => JSON.parse(document.getElementById(`earth-${id}`).textContent));
  return (earthData = {
    countries: outlines.countries.map(outlineOf),
    states: outlines.states.map(outlineOf),
    cities: cities.map(([name, east, north]) => ({ name, x: east / 100, y: southing(north / 100) })),
  });
}

// The longitude from which the places span the least, so that a network around the Pacific stays in one piece.
function westernmost(longitudes) {
  const sorted = [...longitudes].sort((one, other) => one - other);
  let [west, widest] = [sorted[0], sorted[0] + 360 - sorted.at(-1) + 60];
  sorted.forEach((one, at) => at && one - sorted[at - 1] > widest && ([west, widest] = [one, one - sorted[at - 1]]));
  return west;
}

function paintLand(pen, view) {
  pen.fillStyle = "#e1edf5";
  pen.fillRect(0, 0, view.width, view.height);
  for (const [lines, colour] of [[earth().countries, "#a9b1ba"], [earth().states, "#d6d8d4"]]) {
    pen.beginPath();
    for (const line of lines) {
      for (const turn of [-360, 0, 360]) {
        if (view.left(line.east + turn) < 0 || view.left(line.west + turn) > view.width) continue;
        if (view.top(line.bottom) < 0 || view.top(line.top) > view.height) continue;
        line.points.forEach(([x, y], at) => pen[at ? "lineTo" : "moveTo"](view.left(x + turn), view.top(y)));
      }
    }
    Object.assign(pen, { fillStyle: "#faf9f4", strokeStyle: colour, lineWidth: 0.8 });
    if (lines === earth().countries) pen.fill();
    pen.stroke();
  }
}

// Writes a name beside a point, unless it would cover one of the boxes that are taken.
function paintName(pen, view, taken, text, x, y, gap) {
  const width = pen.measureText(text).width;
  for (const [left, top] of [[x + gap, y - 7], [x - gap - width, y - 7], [x - width / 2, y - gap - 14], [x - width / 2, y + gap]]) {
    const box = [left, top, left + width, top + 14];
    if (left < 0 || top < 0 || box[2] > view.width || box[3] > view.height) continue;
    if (taken.some((one) => one[0] < box[2] && box[0] < one[2] && one[1] < box[3] && box[1] < one[3])) continue;
    taken.push(box);
    Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });
    pen.strokeText(text, left, top + 11);
    pen.fillText(text, left, top + 11);
    return true;
  }
  return false;
}

// The largest in view, with room between them.
function paintCities(pen, view, taken) {
  const named = [];
  Object.assign(pen, { font: "italic 11px system-ui, sans-serif", fillStyle: "#66727f" });
  for (const city of earth().cities) {
    const [x, y] = [view.left(city.x + 360 * Math.round((view.x - city.x) / 360)), view.top(city.y)];
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    if (named.some((one) => Math.hypot(one[0] - x, one[1] - y) < 55)) continue;
    const isHidden = taken.some((one) => one[0] < x && x < one[2] && one[1] < y && y < one[3]);
    if (!isHidden && paintName(pen, view, taken, city.name, x, y, 5)) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
    if (named.push([x, y]) > (view.width * view.height) / 12000) break;
  }
}
