"use strict";
// Trying a change: the form, and the difference that it makes.

const changes = []; // those that have been added; the one in the form counts too
let kinds = null;

async function offerTrials(isPossible) {
  byId("try").hidden = !isPossible;
  if (!isPossible || kinds) return;
  kinds = [];
  kinds = await (await fetch("changes.json")).json();
  for (const { title } of kinds) element("option", byId("try-kind"), title);
  showKind();
  followTrial();
}

function showKind() {
  const kind = kinds[byId("try-kind").selectedIndex];
  byId("try-targets").replaceChildren(...kind.targets.map((name) => new Option("", name)));
  Object.assign(byId("try-target"), { value: "", hidden: !kind.targets.length, placeholder: kind.scales ? "All" : "Which?" });
  byId("try-scale").hidden = !kind.scales;
}

function changeInForm() {
  const { kind, title, scales } = kinds[byId("try-kind").selectedIndex];
  const [target, percent] = [byId("try-target").value, scales ? byId("try-percent").valueAsNumber : 0];
  return scales || target ? { text: `${title}: ${target || "all"}${scales ? `, by ${percent}%` : ""}`, kind, target, percent } : null;
}

function addChange() {
  const change = changeInForm();
  if (!change) return;
  const line = element("li", byId("try-changes"), `${change.text} `);
  changes.push(change);
  element("button", line, "Remove").onclick = () => (changes.splice(changes.indexOf(change), 1), line.remove());
  byId("try-kind").selectedIndex = 0;
  showKind();
}

function say(lines, isRefusal) {
  byId("try-answer").replaceChildren();
  byId("try-answer").className = isRefusal ? "refused" : "";
  for (const line of lines) element("p", byId("try-answer"), line);
}

async function followTrial() {
  const { is_solving, lines, sections, failed } = await (await fetch("trial.json")).json();
  byId("try-solve").disabled = is_solving;
  say(lines, failed);
  for (const [title, { box }] of shown) if (box.parentNode === byId("trial")) (box.remove(), shown.delete(title));
  for (const section of sections) drawSection(section, byId("trial"));
  if (is_solving) setTimeout(followTrial, 500);
}

async function solveTrial() {
  const asked = [...changes, changeInForm()].filter(Boolean).map(({ kind, target, percent }) => ({ kind, target, percent }));
  if (!asked.length) return say(["Choose what to change first."], true);
  const body = JSON.stringify({ name: byId("try-name").value, seconds: byId("try-seconds").valueAsNumber, changes: asked });
  byId("try-solve").disabled = true;
  const answer = await fetch("trial", { method: "POST", headers: { "Content-Type": "application/json", "X-Token": token }, body });
  if (answer.ok) return followTrial();
  byId("try-solve").disabled = false;
  say([await answer.text()], true);
}

byId("try-kind").onchange = showKind;
byId("try-add").onclick = addChange;
byId("try-solve").onclick = solveTrial;
