"use strict";

const { names, points, links, middles, ranks, distances, runs } = data;
const state = { run: runs[0], placement: 0, p: runs[0].budgets.at(-1) };
const everyNode = names.map((_, node) => node);
const everyPlacement = ranks.map((_, placement) => placement);
const linkName = (link) => links[link].map((node) => names[node]).join(" – ");
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });
const extent = (at) => points.reduce((most, point) => Math.max(most, point[at]), 0.01);
const arcs = names.map(() => []);
links.forEach(([u, v], link) => {
  arcs[u].push([v, link]);
  arcs[v].push([u, link]);
});

function outcome() {
  const { run, placement, p } = state;
  const [cut, removed, groups, aca, optimal] = run.attacks[run.attackOf[placement][p - run.budgets[0]]];
  const replicas = data.replicas[placement];
  const down = new Set(cut);
  const served = new Set(replicas.filter((node) => !removed.includes(node)));
  for (const node of served) {
    for (const [other, link] of arcs[node]) {
      if (!down.has(link) && !removed.includes(other)) served.add(other);
    }
  }
  const isolates = (link) => served.has(links[link][0]) !== served.has(links[link][1]);
  return {
    replicas, removed, groups, aca, optimal, served,
    lost: everyNode.filter((node) => !served.has(node) && !removed.includes(node)),
    cut: cut.filter(isolates),
    idle: cut.filter((link) => !isolates(link)),
  };
}

function linkTrace(chosen, line) {
  const path = (at) =>
    chosen.flatMap((link) => [points[links[link][0]][at], middles[link][at], points[links[link][1]][at], null]);
  return { x: path(0), y: path(1), mode: "lines", line, hoverinfo: "skip", showlegend: false };
}

const markTrace = (name, chosen, where, label, marker) => ({
  name,
  x: chosen.map((item) => where[item][0]),
  y: chosen.map((item) => where[item][1]),
  hovertext: chosen.map((item) => plain(label(item))),
  hoverinfo: "text",
  mode: "markers",
  marker,
});

// Names go beside their nodes, the most important first, wherever they cover nothing.
const ruler = document.createElement("canvas").getContext("2d");
function labels({ replicas, removed, lost, cut }) {
  const { xaxis, yaxis } = byId("map")._fullLayout;
  const pixel = (point) => [xaxis.l2p(point[0]), yaxis.l2p(point[1])];
  const box = ([x, y], half) => [x - half, y - half, x + half, y + half];
  const inView = ([l, t, r, b]) => l >= 0 && t >= 0 && r <= xaxis._length && b <= yaxis._length;
  const visible = everyNode.filter((node) => inView(box(pixel(points[node]), 0)));
  const marked = [...replicas, ...removed, ...lost];
  const sparse = visible.length <= 120;
  const taken = (sparse ? visible : marked).map((node) => box(pixel(points[node]), 4));
  taken.push(...cut.map((link) => box(pixel(middles[link]), 4)));
  const free = (a) => inView(a) && !taken.some((b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]);
  const found = [];
  for (const node of new Set([...marked, ...(sparse ? visible : [])])) {
    const [x, y] = pixel(points[node]);
    if (!inView(box([x, y], 0)) || found.length >= 150) continue;
    const replica = replicas.includes(node);
    const [size, gap] = replica ? [13, 10] : [11, 7];
    ruler.font = `${replica ? "bold " : ""}${size}px system-ui, sans-serif`;
    const [w, h] = [ruler.measureText(names[node]).width / 2 + 1, size / 2 + 1];
    const spots = [[0, -1], [0, 1], [1, 0], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]]
      .map(([i, j]) => [i * (w + gap), j * (h + gap)]);
    const around = ([dx, dy]) => [x + dx - w, y + dy - h, x + dx + w, y + dy + h];
    const spot = spots.find((s) => free(around(s))) ?? (replica && spots.find((s) => inView(around(s))));
    if (!spot) continue;
    taken.push(around(spot));
    found.push({
      x: points[node][0], y: points[node][1], xshift: spot[0], yshift: -spot[1],
      text: replica ? `<b>${plain(names[node])}</b>` : plain(names[node]),
      font: { size, color: replica ? blue : marked.includes(node) ? "#A84300" : grey },
      showarrow: false, borderpad: 0, bgcolor: "rgba(255,255,255,0.7)",
    });
  }
  return found;
}

const relabel = () => Plotly.relayout("map", { annotations: labels(outcome()) });

async function drawMap(now) {
  const size = names.length > 150 ? 5 : 8;
  const name = (node) => names[node];
  const nodes = (title, chosen, marker) => markTrace(title, chosen, points, name, marker);
  const cross = (color, width) => ({ symbol: "x-thin", size: 8, line: { color, width } });
  const gone = new Set([...now.cut, ...now.idle]);
  const ordinary = [...now.served].filter((node) => !now.replicas.includes(node));
  const traces = [
    linkTrace(links.map((_, link) => link).filter((link) => !gone.has(link)), { color: faint, width: 1.3 }),
    linkTrace(now.idle, { color: grey, width: 1.5, dash: "dot" }),
    linkTrace(now.cut, { color: ink, width: 2, dash: "4px,3px" }),
    nodes("Served", ordinary, { size, color: "#fff", line: { color: grey, width: 1.3 } }),
    nodes("Disconnected", now.lost, { size: size + 3, color: red, symbol: "diamond" }),
    nodes("Replica", now.replicas, { size: 18, color: blue, symbol: "star", line: { color: "#fff", width: 1 } }),
    nodes("Destroyed", now.removed, { size: size + 5, color: ink, symbol: "x" }),
    markTrace("Cut", now.cut, middles, linkName, cross(ink, 2.5)),
    markTrace("Cut, to no effect", now.idle, middles, linkName, cross(grey, 1.2)),
  ];
  const range = (at) => [-0.05, extent(at) + 0.05];
  const height = Math.max(340, Math.min(680, (byId("map").clientWidth * extent(1)) / extent(0) + 60));
  const layout = {
    height,
    uirevision: "keep the zoom",
    xaxis: { visible: false, range: range(0) },
    yaxis: { visible: false, range: range(1), scaleanchor: "x" },
    legend: { orientation: "h", x: 0, y: 0, yanchor: "top" },
  };
  await draw("map", traces, layout, "hover");
  await relabel();
}

function drawFront() {
  const { run, placement } = state;
  const trace = (name, chosen, more) => ({
    name,
    x: chosen.map((i) => distances[i]),
    y: chosen.map((i) => run.mu[i]),
    customdata: chosen,
    hovertext: chosen.map((i) => `Rank ${ranks[i]}: ${number(distances[i])} ${plain(data.unit)}, µ-ACA ${run.mu[i].toFixed(4)}`),
    hoverinfo: "text",
    mode: "markers",
    ...more,
  });
  const front = new Set(run.front);
  const traces = [
    trace("Other", everyPlacement.filter((i) => !front.has(i)), { marker: { color: "#A9B0BA", size: 5 } }),
    trace("Pareto front", run.front, {
      mode: "lines+markers", line: { color: blue, shape: "hv", width: 1.5 }, marker: { color: blue, size: 8, symbol: "square" },
    }),
    trace("On the map", [placement], {
      hoverinfo: "skip", marker: { symbol: "circle-open", size: 17, color: red, line: { width: 2.5 } },
    }),
  ];
  const xaxis = axis(`Average distance (${plain(data.unit)})`);
  return draw("front", traces, { uirevision: run.name, xaxis, yaxis: axis("µ-ACA") });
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
    if (placement !== 0) traces.push(curve("Nearest", run, 0, 1));
    if (placement !== run.robust && run.robust !== 0) traces.push(curve("Most robust", run, run.robust, 2));
  }
  return draw("curves", traces, {
    height: 230 + 14 * traces.length,
    xaxis: axis("Budget p", run.budgets.length < 16 ? { dtick: 1 } : {}),
    yaxis: axis("ACA"),
    shapes: [{ type: "line", x0: p, x1: p, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: faint, width: 3 } }],
  });
}

function drawTargets() {
  const { title, items } = state.run.favourites;
  byId("targets-title").textContent = title;
  const rows = items.map((_, row) => row);
  const short = (name) => plain(name.length > 36 ? `${name.slice(0, 35)}…` : name);
  const bars = {
    type: "bar", orientation: "h", x: items.map((item) => item[1]), y: rows,
    hovertext: items.map((item) => plain(item[0])), hoverinfo: "text+x", marker: { color: blue },
  };
  return draw("targets", [bars], {
    height: 60 + 18 * Math.max(items.length, 2),
    showlegend: false,
    xaxis: axis("Share of all attacks", { tickformat: ".0%", rangemode: "tozero" }),
    yaxis: axis("", { tickvals: rows, ticktext: items.map((item) => short(item[0])), autorange: "reversed", ticklabelstandoff: 4, showgrid: false }),
  });
}

function describe(now) {
  const { run, placement, p } = state;
  const count = names.length - now.served.size;
  byId("verdict").textContent =
    `${count} of ${names.length} nodes disconnected, ACA ${now.aca.toFixed(3)} (${now.optimal ? "" : "not "}proven optimal)`;
  const list = (nodes) => nodes.map((node) => names[node]).join(", ");
  const facts = {
    Replicas: list(now.replicas),
    Distance: `${number(distances[placement])} ${data.unit} on average; µ-ACA ${run.mu[placement].toFixed(4)}`,
    Groups: now.groups.map((group) => run.groups[group]).join(", "),
    Cut: now.cut.map(linkName).join(", "),
    "Cut, to no effect": now.idle.map(linkName).join(", "),
    Destroyed: list(now.removed),
    Disconnected: list(now.lost),
  };
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  byId("details").replaceChildren(
    ...Object.entries(facts).filter(([, text]) => text).flatMap(([term, text]) => [element("dt", term), element("dd", text)]),
  );
  const choices = [...new Set([0, ...run.front, placement])].sort((a, b) => a - b);
  const tag = (i) => (ranks.length < 2 ? "" : i === 0 ? " (nearest)" : i === run.robust ? " (most robust)" : "");
  byId("placement").replaceChildren(...choices.map((i) => new Option(`Rank ${ranks[i]}${tag(i)}`, i, false, i === placement)));
  Object.assign(byId("budget"), { min: run.budgets[0], max: run.budgets.at(-1), value: p });
  byId("budget-value").textContent = p;
  byId("curves-hint").textContent = runs.length > 1 ? `against rank ${ranks[placement]}` : "";
}

function update(changes) {
  Object.assign(state, changes);
  state.p = Math.max(state.run.budgets[0], Math.min(state.run.budgets.at(-1), state.p));
  const now = outcome();
  describe(now);
  return Promise.all([drawMap(now), drawFront(), drawCurves(), drawTargets()]);
}

document.body.classList.toggle("wide-map", names.length > 60 && extent(0) > 2 * extent(1));
byId("attacker-choice").hidden = runs.length < 2;
byId("attacker").replaceChildren(...runs.map((run, index) => new Option(run.name, index)));
byId("front-hint").textContent =
  `click a point${ranks.length < data.total ? ` (${number(ranks.length)} of ${number(data.total)} shown)` : ""}`;
byId("attacker").onchange = (event) => update({ run: runs[event.target.value] });
byId("placement").onchange = (event) => update({ placement: Number(event.target.value) });
byId("budget").oninput = (event) => update({ p: Number(event.target.value) });
update({}).then(() => {
  byId("front").on("plotly_click", (event) => update({ placement: event.points[0].customdata }));
  byId("map").on("plotly_relayout", (event) => "annotations" in event || relabel());
  document.body.dataset.ready = "true";
});
