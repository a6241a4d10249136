"use strict";

const { network, ranks, nearest, distances, runs } = data;
const state = { run: runs[0], placement: nearest, p: runs[0].budgets.at(-1), x: "", y: runs[0].objective };
const distance = { name: "", heading: `Average distance (${network.unit.name})`, sign: 1, values: distances.map((length) => length * network.unit.scale) };
const measuresOf = (run) => [distance, ...run.metrics];
const stated = ({ heading, values }, i) => `${heading} ${values[i] === null ? "not defined" : number(values[i])}`;
const everyPlacement = numbers(ranks);
const networkMap = new NetworkMap("map");
const whatIf = new WhatIf(networkMap, { rest: showAttack, stored: [byId("verdict"), byId("details")] });
const attackAt = (run, p) => run.attacks[run.attackOf[state.placement][p - run.budgets[0]]];

function storedScene() {
  const { run, placement, p } = state;
  const [cut, removed, groups] = attackAt(run, p);
  return { ...run.shields, replicas: data.replicas[placement], cut, removed, disks: disksOf(run, groups) };
}

// By budget, the most harmful attack on this placement that any run of the same threat model has.
function worstAttacks() {
  const worst = new Map();
  for (const run of runs.filter(({ model, fixed }) => !fixed && model === state.run.model)) {
    for (const p of run.budgets) {
      const [, , , aca, optimal] = attackAt(run, p);
      const [least, proven] = worst.get(p) ?? [Infinity, false];
      if (aca <= least) worst.set(p, [aca, (optimal && run.aim === "ACA") || (proven && aca === least)]);
    }
  }
  return worst;
}

function showMap(keep) {
  const { run, p } = state;
  const [{ threat, bundles }, [, , groups]] = [run, attackAt(run, p)];
  const subject = { network, scene: storedScene(), rerun: data.rerun, bundles, groups, threat, worst: worstAttacks() };
  return whatIf.show(subject, keep);
}

function showAttack() {
  const { run, placement, p } = state;
  const [, , groups, aca, optimal] = attackAt(run, p);
  const aim = run.metrics.length > 1 ? ` for ${run.aim}` : "";
  const now = outcome(network, storedScene());
  byId("verdict").textContent = verdict(now, aca, run.fixed ? "the failures named" : `${optimal ? "" : "not "}proven optimal${aim}`);
  listFacts("details", {
    Replicas: nodeList(network, now.replicas),
    Distance: `${lengthWords(network, distances[placement])} on average; µ-ACA ${run.metrics[0].values[placement].toFixed(4)}`,
    Metrics: run.metrics.slice(1).map((metric) => stated(metric, placement)).join("; "),
    ...groupFacts(groups, now),
    ...damageFacts(now),
  });
  return networkMap.show(now);
}

// The placements that no other matches on both axes and beats on one, from the best x to the best y.
function frontOf(x, y) {
  const [across, up] = [x, y].map((measure) => (i) => measure.sign * measure.values[i]);
  const defined = everyPlacement.filter((i) => x.values[i] !== null && y.values[i] !== null);
  const front = [];
  for (const i of defined.sort((a, b) => across(a) - across(b) || up(a) - up(b))) {
    const last = front.at(-1);
    if (last === undefined || up(i) < up(last) || (up(i) === up(last) && across(i) === across(last))) front.push(i);
  }
  return front;
}

function currentFront() {
  const { run } = state;
  const [x, y] = [state.x, state.y].map((name) => measuresOf(run).find((measure) => measure.name === name));
  const own = x === distance && y.name === run.objective;
  return { x, y, front: own ? run.front : frontOf(x, y), label: own ? run.frontLabel : "Front of these placements" };
}

function drawFront() {
  const { run, placement } = state;
  const { x, y, front, label } = currentFront();
  const trace = (name, chosen, more) => ({
    name,
    x: chosen.map((i) => x.values[i]),
    y: chosen.map((i) => y.values[i]),
    customdata: chosen,
    hovertext: chosen.map((i) => plain(`Rank ${ranks[i]}: ${stated(x, i)}; ${stated(y, i)}`)),
    hoverinfo: "text",
    mode: "markers",
    ...more,
  });
  const onFront = new Set(front);
  const traces = [
    trace("Other", everyPlacement.filter((i) => !onFront.has(i)), { marker: { color: "#A9B0BA", size: 5 } }),
    trace(label, front, {
      mode: "lines+markers", line: { color: blue, shape: "hv", width: 1.5 }, marker: { color: blue, size: 8, symbol: "square" },
    }),
    trace("On the map", [placement], {
      hoverinfo: "skip", marker: { symbol: "circle-open", size: 17, color: red, line: { width: 2.5 } },
    }),
  ];
  const uirevision = JSON.stringify([run.name, x.name, y.name]);
  return draw("front", traces, { uirevision, xaxis: axis(plain(x.heading)), yaxis: axis(plain(y.heading), aroundOneValue(y.values)) });
}

function drawCurves() {
  const { run, placement, p } = state;
  const curve = (name, of, i, style) => ({
    name: plain(name), x: of.budgets, y: of.attackOf[i].map((a) => of.attacks[a][3]), mode: "lines+markers", ...styleOf(style),
  });
  const traces = runs.length > 1
    ? runs.map((other, index) => curve(other.name, other, placement, index))
    : [curve(`Rank ${ranks[placement]}`, run, placement, 0)];
  if (runs.length === 1) {
    if (placement !== nearest) traces.push(curve("Nearest", run, nearest, 1));
    if (placement !== run.robust && run.robust !== nearest) traces.push(curve(`Most ${run.virtue}`, run, run.robust, 2));
  }
  return draw("curves", traces, {
    height: 230 + 14 * traces.length,
    xaxis: axis(`Budget p (${data.budgetCounts})`, run.budgets.length < 16 ? { dtick: 1 } : {}),
    yaxis: axis("ACA", { autorangeoptions: { clipmin: -0.03, clipmax: 1.03 } }),
    shapes: [{ type: "line", x0: p, x1: p, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: faint, width: 3 } }],
  });
}

function drawTargets() {
  const { title, items } = state.run.favourites;
  byId("targets-title").textContent = title;
  const rows = items.map((_, row) => row);
  const labels = items.map(([name]) => labelLines(name, 36));
  const bars = {
    type: "bar", orientation: "h", x: items.map((item) => item[1]), y: rows,
    hovertext: items.map((item) => plain(item[0])), hoverinfo: "text+x", marker: { color: blue },
  };
  return draw("targets", [bars], {
    height: 60 + (4 + 14 * Math.max(1, ...labels.map((lines) => lines.length))) * Math.max(items.length, 2),
    showlegend: false,
    xaxis: axis("Share of all attacks", { tickformat: ".0%", rangemode: "tozero" }),
    yaxis: axis("", { tickvals: rows, ticktext: labels.map((lines) => lines.join("<br>")), autorange: "reversed", ticklabelstandoff: 4, showgrid: false }),
  });
}

function setControls() {
  const { run, placement, p } = state;
  const choices = [...new Set([nearest, ...currentFront().front, placement])].sort((a, b) => a - b);
  const tag = (i) => (ranks.length < 2 ? "" : i === nearest ? " (nearest)" : i === run.robust ? ` (most ${run.virtue})` : "");
  byId("placement").replaceChildren(...choices.map((i) => new Option(`Rank ${ranks[i]}${tag(i)}`, i, false, i === placement)));
  byId("axes").hidden = run.metrics.length < 2;
  for (const side of ["x", "y"]) {
    const option = ({ name, heading }) => new Option(heading, name, false, name === state[side]);
    byId(`${side}-axis`).replaceChildren(...measuresOf(run).map(option));
  }
  Object.assign(byId("budget"), { min: run.budgets[0], max: run.budgets.at(-1), value: p });
  byId("budget-value").textContent = p;
  byId("curves-hint").textContent = runs.length > 1 ? `against rank ${ranks[placement]}` : "";
}

function update(changes) {
  Object.assign(state, changes);
  state.p = Math.max(state.run.budgets[0], Math.min(state.run.budgets.at(-1), state.p));
  // In a comparison, one attacker may have a metric that another lacks.
  const has = (name) => measuresOf(state.run).some((measure) => measure.name === name);
  Object.assign(state, { x: has(state.x) ? state.x : "", y: has(state.y) ? state.y : state.run.objective });
  setControls();
  // The user's failure is tried on each placement, and gives way to another attack.
  const keep = !("run" in changes || "p" in changes);
  return Promise.all([showMap(keep), drawFront(), drawCurves(), drawTargets()]);
}

document.body.classList.toggle("wide-map", isWide(network));
byId("attacker-choice").hidden = runs.length < 2;
byId("attacker").replaceChildren(...runs.map((run, index) => new Option(run.name, index)));
byId("front-hint").textContent =
  `click a point${ranks.length < data.total ? ` (${number(ranks.length)} of ${number(data.total)} shown)` : ""}`;
byId("attacker").onchange = (event) => update({ run: runs[event.target.value] });
byId("placement").onchange = (event) => update({ placement: Number(event.target.value) });
byId("x-axis").onchange = (event) => update({ x: event.target.value });
byId("y-axis").onchange = (event) => update({ y: event.target.value });
byId("budget").oninput = (event) => update({ p: Number(event.target.value) });
update({}).then(() => {
  byId("front").on("plotly_click", (event) => update({ placement: event.points[0].customdata }));
  document.body.dataset.ready = "true";
});
