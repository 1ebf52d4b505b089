"use strict";
// The token is in the address after the #, which a browser never sends anywhere.

const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
const byId = (id) => document.getElementById(id);
let version = null;

async function order(command) {
  const headers = { "Content-Type": "application/json", "X-Token": token };
  const answer = await fetch("order", { method: "POST", headers, body: JSON.stringify(command) });
  byId("answer").textContent = answer.ok ? "" : await answer.text();
}

function drawTeam(status) {
  const rows = status.agents.map((one) => [one.agent, one.state, one.improved, one.steps, Math.round(one.seconds), ""]);
  const columns = ["Agent", "Now", "New best plans", "Steps", "Seconds", ""];
  const plain = { figures: [], base: [] };
  if (!shown.has("Team")) drawSection({ title: "Team", text: "A paused agent ends its step first.", table: { columns, rows, plain: true }, ...plain }, byId("team"));
  // The rows stay, so that a button does not vanish under the pointer.
  [...shown.get("Team").box.querySelectorAll("tbody tr")].forEach((line, place) => {
    const { agent, state } = status.agents[place];
    rows[place].slice(0, -1).forEach((cell, column) => (line.cells[column].textContent = cell));
    const button = line.querySelector("button") ?? element("button", line.cells[5]);
    button.textContent = state === "paused" ? "Resume" : "Pause";
    button.dataset.agent = agent;
    button.onclick = () => order({ action: state === "paused" ? "resume" : "pause", agent });
  });
  const table = { columns: ["Objective", "Found by", "Decisions that differ from the best"], rows: status.population, plain: true };
  drawSection({ title: "Population", text: "The plans that the agents work on.", table, ...plain }, byId("team"));
}

async function poll() {
  let state;
  try {
    state = await (await fetch("state.json")).json();
    if (state.version !== version) {
      const views = await (await fetch("views.json")).json();
      version = views.version;
      draw(views);
      byId("download").hidden = !views.has_plan;
    }
  } catch {
    byId("clock").textContent = "The server has ended. The run folder has the report and the plan.";
    for (const id of ["stop", "extend", "download", "try"]) byId(id).hidden = true;
    return;
  }
  const status = state.status;
  for (const part of [byId("stop"), byId("extend"), byId("minutes").parentNode, byId("team")]) part.hidden = !status;
  if (status) {
    const limit = status.time_limit === null ? ", with no time limit" : ` of ${Math.round(status.time_limit)} s`;
    byId("clock").textContent = `Running: ${Math.round(status.seconds)} s${limit}`;
    drawTeam(status);
  } else {
    byId("clock").textContent = state.last ? "The run has ended. Its folder has the report and the plan." : "Not running.";
  }
  offerTrials(state.can_try);
  if (state.last) byId("download").hidden = true;
  else setTimeout(poll, 500);
}

byId("stop").onclick = () => order({ action: "stop" });
byId("extend").onclick = () => order({ action: "extend", seconds: 60 * Number(byId("minutes").value) });
addEventListener("load", poll);
