"use strict";
// Sites, customers and flows on a canvas, which stays smooth where thousands of SVG marks do not.

const PALETTE = ["#2b6ca3", "#d9822b", "#3c8d5a", "#c0392b", "#7d5ba6", "#17a2b8", "#b5a000", "#d6569b", "#7a5230", "#5560d8", "#76b82a", "#0b5351"];
const SHAPES = { Plant: "◆", Vendor: "▲", Disassembly: "▼", Customer: "●" };
const CORNERS = { "■": [-1, -1, 1, -1, 1, 1, -1, 1], "◆": [0, -1.3, 1.3, 0, 0, 1.3, -1.3, 0], "▲": [0, -1.2, 1.1, 0.9, -1.1, 0.9], "▼": [0, 1.2, 1.1, -0.9, -1.1, -0.9] };
const [IDLE, UPSTREAM, MOST_LINES] = ["#9aa5b1", "#3e4c59", 12000];
const units = (amount) => amount.toLocaleString("en-US", { maximumFractionDigits: amount < 100 ? 2 : 0 });

function echelonOf(from, to) {
  if (to.role === "Customer") return "To customers";
  if (from.role === "Customer" || from.role === "Disassembly") return "Returns";
  return { Vendor: "From vendors", Plant: "From plants" }[from.role] ?? "Between sites";
}

function placesOf(data) {
  const west = data.on_earth ? westernmost(data.places.map((place) => place[2])) : -Infinity;
  return data.places.map(([role, name, x, y]) => {
    return { role, name, x: x < west ? x + 360 : x, y: data.on_earth ? southing(y) : -y, isCustomer: role === "Customer" };
  });
}

// Each source gets the colour whose nearest holder is farthest. Maps side by side share `colours`.
function colourSources(data, places, colours) {
  for (const [from, to] of data.flows) {
    const site = places[from];
    if (!places[to].isCustomer || colours.has(site.name)) continue;
    const away = PALETTE.map((colour) => {
      const holders = [...colours.values()].filter((one) => one.colour === colour);
      return Math.min(...holders.map((one) => Math.hypot(one.x - site.x, one.y - site.y)));
    });
    colours.set(site.name, { x: site.x, y: site.y, colour: PALETTE[away.indexOf(Math.max(...away))] });
  }
}

// The lanes that pass the filters. Each place gets its totals, size and colour under them.
function sceneOf(data, places, colours, { frame = -1, product = -1, echelon = "", site = -1 }) {
  const lanes = new Map();
  for (const place of places) Object.assign(place, { sent: 0, received: 0, main: null });
  for (const [from, to, when, what, amount] of data.flows) {
    if ((frame >= 0 && when !== frame) || (product >= 0 && what !== product)) continue;
    if ((site >= 0 && from !== site && to !== site) || (echelon && echelonOf(places[from], places[to]) !== echelon)) continue;
    const key = from * places.length + to;
    if (!lanes.has(key)) lanes.set(key, { from: places[from], to: places[to], amount: 0 });
    lanes.get(key).amount += amount;
    places[from].sent += amount;
    places[to].received += amount;
  }
  const sorted = [...lanes.values()].sort((one, other) => other.amount - one.amount);
  for (const lane of sorted) lane.to.main ??= lane.from;
  const open = data.open && new Set(frame < 0 ? data.open.flat() : data.open[frame]);
  const load = (place) => Math.max(place.sent, place.received);
  const [customers, sites] = [true, false].map((is) => places.filter((place) => place.isCustomer === is));
  const dot = Math.max(1, Math.min(4, 110 / Math.sqrt(customers.length)));
  for (const [group, least, more] of [[customers, 0.7 * dot, 1.1 * dot], [sites, 3, sites.length > 60 ? 6 : 8]]) {
    const most = group.reduce((top, place) => Math.max(top, load(place)), 0) || 1;
    for (const place of group) {
      place.isUsed = place.isCustomer || place.role === "Vendor" ? load(place) > 0 : !open || open.has(place.name);
      place.size = least + more * Math.sqrt(load(place) / most);
      if (!place.isUsed && !place.isCustomer && customers.length < 500) place.size = 6; // it shows around a customer
      place.colour = !place.isUsed ? IDLE : (colours.get((place.isCustomer ? place.main : place)?.name)?.colour ?? UPSTREAM);
    }
  }
  return { lanes: sorted, customers, sites: sites.sort((one, other) => other.size - one.size) };
}

function paintLanes(pen, view, lanes) {
  const faint = Math.min(0.55, 9 / Math.sqrt(lanes.length), 350 / lanes.length);
  for (const { from, to, amount } of lanes.slice(0, view.isMoving ? 300 : MOST_LINES)) {
    pen.globalAlpha = to.isCustomer ? faint : 0.4;
    pen.strokeStyle = to.isCustomer ? from.colour : UPSTREAM;
    pen.lineWidth = 0.5 + (lanes.length > 1000 ? 2.5 : 3.5) * Math.sqrt(amount / lanes[0].amount);
    pen.beginPath();
    pen.moveTo(view.left(from.x), view.top(from.y));
    pen.lineTo(view.left(to.x), view.top(to.y));
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function paintMap(pen, view, { lanes, customers, sites }, onEarth) {
  pen.clearRect(0, 0, view.width, view.height);
  if (onEarth) paintLand(pen, view);
  paintLanes(pen, view, lanes);
  const taken = [];
  for (const place of [...sites.filter((one) => !one.isUsed), ...customers, ...sites.filter((one) => one.isUsed)]) {
    const [x, y, size] = [view.left(place.x), view.top(place.y), place.size];
    if (x < -20 || y < -20 || x > view.width + 20 || y > view.height + 20) continue;
    if (view.isMoving && place.isCustomer && customers.length > 1000) { // squares are much quicker than circles
      pen.fillStyle = place.colour;
      pen.fillRect(Math.round(x) - 1, Math.round(y) - 1, 3, 3);
      continue;
    }
    const corners = CORNERS[SHAPES[place.role] ?? "■"];
    pen.beginPath();
    if (!corners) pen.arc(x, y, size, 0, 2 * Math.PI);
    for (let at = 0; at < corners?.length; at += 2) pen.lineTo(x + size * corners[at], y + size * corners[at + 1]);
    pen.closePath();
    pen.fillStyle = place.isUsed ? place.colour : "white";
    pen.fill();
    if (place.isCustomer && place.isUsed) continue;
    Object.assign(pen, { strokeStyle: place.isUsed ? "white" : IDLE, lineWidth: 1.2 });
    pen.stroke();
    if (place.isUsed) taken.push([x - size, y - size, x + size, y + size]);
  }
  Object.assign(pen, { font: "600 11px system-ui, sans-serif", fillStyle: "#1f2933" });
  const inView = (place) => Math.abs(place.x - view.x) * view.across < view.width / 2 && Math.abs(place.y - view.y) * view.down < view.height / 2;
  const named = (onEarth ? sites.filter((one) => one.isUsed) : [...sites, ...customers]).filter(inView);
  for (const place of named.slice(0, onEarth ? view.width / 36 : 80)) {
    paintName(pen, view, taken, place.name, view.left(place.x), view.top(place.y), place.size + 3);
  }
  if (onEarth) paintCities(pen, view, taken);
}

function viewOf(places, onEarth, width) {
  const span = (key) => places.reduce(([low, high], one) => [Math.min(low, one[key]), Math.max(high, one[key])], [Infinity, -Infinity]);
  const [[west, east], [north, south]] = [span("x"), span("y")];
  const height = Math.round(0.58 * width);
  let [across, down] = [((onEarth ? 0.9 : 0.75) * width) / Math.max(east - west, 0.3), (0.88 * height) / Math.max(south - north, 0.3)];
  if (onEarth) across = down = Math.min(across, down);
  const left = function (x) { return (x - this.x) * this.across + width / 2; };
  const top = function (y) { return (y - this.y) * this.down + height / 2; };
  return { width, height, across, down, x: (west + east) / 2, y: (north + south) / 2, left, top };
}

function tipAt(view, scene, x, y) {
  const away = (place) => Math.hypot(view.left(place.x) - x, view.top(place.y) - y);
  const nearest = (group) => group.filter((one) => away(one) < one.size + 3).sort((one, other) => away(one) - away(other))[0];
  const place = nearest(scene.sites) ?? nearest(scene.customers);
  if (place) {
    const facts = [place.sent && `Sends ${units(place.sent)}`, place.received && `Receives ${units(place.received)}`];
    return [place.name, ...facts, place.main && `Mainly from ${place.main.name}`, !place.isUsed && "Not in use"].filter(Boolean).join("\n");
  }
  const lane = scene.lanes.find(({ from, to }) => {
    const [dx, dy] = [(to.x - from.x) * view.across, (to.y - from.y) * view.down];
    const [px, py] = [x - view.left(from.x), y - view.top(from.y)];
    const along = (px * dx + py * dy) / (dx * dx + dy * dy);
    return along > 0 && along < 1 && Math.hypot(px - along * dx, py - along * dy) < 3;
  });
  return lane ? `${lane.from.name} to ${lane.to.name}: ${units(lane.amount)}` : "";
}

function drawFilters(tools, data, places, kept, changed) {
  const numbered = (names) => names.map((name, at) => [name, at]);
  const echelons = new Set(data.flows.map(([from, to]) => echelonOf(places[from], places[to])));
  const filters = {
    frame: ["The whole horizon", -1, numbered(data.frames)],
    product: ["All products", -1, numbered(data.products)],
    echelon: ["All echelons", "", [...echelons].map((one) => [one, one])],
    site: ["All sites", -1, numbered(places.map((place) => place.name)).filter(([, at]) => !places[at].isCustomer)],
  };
  for (const [key, [all, none, choices]] of Object.entries(filters)) {
    if (choices.length < 2) continue;
    const [chooser, options] = [Object.assign(element("select", tools), { name: key, ariaLabel: all }), [[all, none], ...choices]];
    for (const [name] of options) element("option", chooser, name);
    chooser.selectedIndex = Math.max(0, options.findIndex(([name]) => name === kept.names?.[key]));
    kept[key] = options[chooser.selectedIndex][1];
    chooser.onchange = () => {
      const [name, value] = options[chooser.selectedIndex];
      Object.assign(kept, { [key]: value, names: { ...kept.names, [key]: value === none ? "" : name } });
      changed();
    };
  }
}

function drawMap(parent, data, colours, kept, width) {
  const box = Object.assign(element("div", parent), { className: "map" });
  if (data.name) element("h3", box, data.name);
  const [tools, canvas, legend, tip] = [["div", "tools"], ["canvas", ""], ["div", "note"], ["div", "tip"]].map(([tag, className]) => {
    return Object.assign(element(tag, box), { className });
  });
  const places = placesOf(data);
  const whole = viewOf(places, data.on_earth, width);
  const view = (canvas.view = kept.view ??= { ...whole });
  const pen = Object.assign(canvas, { width: 2 * view.width, height: 2 * view.height, role: "img", ariaLabel: "Sites and flows" }).getContext("2d");
  let [isDue, settling] = [false, 0];
  pen.scale(2, 2);
  tip.hidden = true;
  colourSources(data, places, colours);

  const paint = () => ((isDue = false), paintMap(pen, view, canvas.scene, data.on_earth));
  function moved(change) {
    Object.assign(view, change, { isMoving: true });
    if (!isDue) requestAnimationFrame(paint);
    [isDue, tip.hidden] = [true, true];
    clearTimeout(settling);
    settling = setTimeout(() => ((view.isMoving = false), paint()), 200);
  }
  function zoom(factor, [x, y] = [view.width / 2, view.height / 2]) {
    factor = Math.max(whole.across / 60, Math.min(500 * whole.across, factor * view.across)) / view.across;
    const [east, south] = [(x - view.width / 2) / view.across, (y - view.height / 2) / view.down];
    moved({ x: view.x + east * (1 - 1 / factor), y: view.y + south * (1 - 1 / factor), across: factor * view.across, down: factor * view.down });
  }
  function filtered() {
    const { lanes } = (canvas.scene = sceneOf(data, places, colours, kept));
    const roles = [...new Set(places.map((place) => place.role))].map((role) => `${SHAPES[role] ?? "■"} ${role}`);
    const notes = [...roles, places.some((place) => !place.isUsed) && "□ Not in use", ...Object.values(kept.names ?? {})];
    notes.push(lanes.length > MOST_LINES && `The ${units(MOST_LINES)} largest lanes are drawn.`);
    legend.textContent = notes.filter(Boolean).join("\u2003");
    paint();
  }
  const pointOf = (event) => [event.offsetX, event.offsetY].map((one) => (one * view.width) / canvas.clientWidth);

  if (!data.name) drawFilters(tools, data, places, kept, filtered);
  element("button", tools, "Zoom in").onclick = () => zoom(1.6);
  element("button", tools, "Zoom out").onclick = () => zoom(1 / 1.6);
  element("button", tools, "Fit").onclick = () => moved(whole);
  canvas.ondblclick = (event) => zoom(2, pointOf(event));
  canvas.onwheel = (event) => (event.ctrlKey || event.metaKey ? (event.preventDefault(), zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointOf(event))) : undefined);
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.onpointermove = (event) => {
    const ratio = view.width / canvas.clientWidth;
    if (event.buttons) return moved({ x: view.x - (ratio * event.movementX) / view.across, y: view.y - (ratio * event.movementY) / view.down });
    tip.hidden = !(tip.textContent = tipAt(view, canvas.scene, ...pointOf(event)));
    tip.style.left = `${Math.min(event.offsetX + 14, canvas.clientWidth - 200)}px`;
    tip.style.top = `${canvas.offsetTop + event.offsetY + 14}px`;
  };
  filtered();
}

function drawMaps(parent, maps, kept) {
  const [box, colours] = [element("div", parent), new Map()];
  box.className = maps.length > 1 ? "maps several" : "maps";
  maps.forEach((data, at) => drawMap(box, data, colours, (kept[at] ??= {}), maps.length > 1 ? 560 : 1000));
  if (maps.some((data) => data.on_earth)) element("div", parent, EARTH_CREDIT).className = "note";
}
