"use strict";
// Tables that sort, filter and download. Only the rows that have been scrolled to are in the page.

const ROWS_AT_ONCE = 100;
const [PRINTED_WHOLE, PRINTED_ROWS] = [50, 15];

function formatOf(numbers) {
  if (!numbers.length) return null;
  const plain = numbers.every(Number.isInteger) || numbers.some((one) => Math.abs(one) >= 1e3);
  const digits = plain ? 0 : 2;
  const usual = new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" });
  const small = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });
  return (cell) => (Math.abs(cell) > 1e-6 && Math.abs(cell) < (plain ? 100 : 0.01) ? small : usual).format(cell);
}

function csvCell(cell) {
  if (typeof cell !== "string") return cell ?? "";
  const inert = /^'*[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell; // or a spreadsheet would run it
  return `"${inert.replaceAll('"', '""')}"`;
}

function download(title, rows) {
  const link = document.createElement("a");
  const text = rows.map((row) => row.map(csvCell).join(",") + "\r\n").join("");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = `${title.toLowerCase().replace(/\W+/g, "-")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function sortedBy(rows, place, direction) {
  const { compare } = new Intl.Collator("en", { numeric: true });
  const rank = (cell) => (typeof cell === "number" ? 0 : cell ? 1 : 2); // blanks come last either way
  return [...rows].sort(({ [place]: one }, { [place]: other }) => {
    return rank(one) - rank(other) || direction * (typeof one === "number" ? one - other : compare(one, other));
  });
}

function drawTable(parent, { columns, rows, names, plain }, title, kept) {
  if (names) rows = rows.map((row) => row.map((cell, place) => (names[place] ? names[place][cell] : cell)));
  const formats = columns.map((_, place) => formatOf(rows.map((row) => row[place]).filter((cell) => typeof cell === "number")));
  const [tools, frame, note] = ["tools", "scroll", "note printed"].map((className) => Object.assign(element("div", parent), { className }));
  const filter = Object.assign(element("input", tools), { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  element("button", tools, "Download CSV").onclick = () => download(title, [columns, ...chosen]);
  const count = Object.assign(element("span", tools), { className: "note" });
  const table = element("table", frame);
  const [head, body] = [element("tr", element("thead", table)), element("tbody", table)];
  let chosen = rows;
  tools.hidden = Boolean(plain);
  filter.hidden = count.hidden = rows.length < 2;
  filter.value = kept.filter ?? "";
  table.classList.toggle("wide", columns.length > 9);

  function addRows() {
    for (const row of chosen.slice(body.rows.length, body.rows.length + (plain ? Infinity : ROWS_AT_ONCE))) {
      const line = element("tr", body);
      if (chosen.length > PRINTED_WHOLE && body.rows.length > PRINTED_ROWS) line.className = "unprinted";
      row.forEach((cell, place) => {
        const text = typeof cell === "number" ? formats[place](cell) : String(cell ?? "");
        element("td", line, text).className = text.length >= 60 ? "long" : formats[place] ? "number" : "short";
      });
    }
  }

  function refresh() {
    const parts = (kept.filter = filter.value).toLowerCase().split(";").map((part) => part.trim()).filter(Boolean);
    const matches = (cell, part) => {
      const text = String(cell ?? "").toLowerCase();
      return /^".*"$/.test(part) ? text === part.slice(1, -1) : text.includes(part);
    };
    chosen = rows.filter((row) => parts.every((part) => row.some((cell) => matches(cell, part))));
    if (kept.direction) chosen = sortedBy(chosen, kept.place, kept.direction);
    [...head.cells].forEach((cell, place) => {
      cell.ariaSort = place !== kept.place ? null : kept.direction > 0 ? "ascending" : "descending";
    });
    const [some, all] = [chosen, rows].map((one) => one.length.toLocaleString("en-US"));
    count.textContent = parts.length ? `${some} of ${all} rows` : `${all} rows`;
    note.textContent = chosen.length > PRINTED_WHOLE ? `The first ${PRINTED_ROWS} of ${some} rows.` : "";
    if (parts.length) note.textContent += ` Filtered by: ${filter.value}`;
    body.replaceChildren();
    addRows();
  }

  columns.forEach((name, place) => {
    const cell = element("th", head, name);
    cell.className = formats[place] ? "number" : "";
    if (plain) return;
    cell.tabIndex = 0;
    cell.onkeydown = (event) => void (event.key === "Enter" && cell.click());
    cell.onclick = () => {
      Object.assign(kept, { direction: kept.place === place ? -kept.direction : 1, place });
      refresh();
    };
  });
  filter.oninput = refresh;
  filter.title = 'Join conditions with ; and put a whole name in "quotes"';
  frame.onscroll = () => {
    kept.scrolled = frame.scrollTop;
    if (frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight) addRows();
  };
  refresh();
  if (kept.scrolled) frame.scrollTop = kept.scrolled;
}
