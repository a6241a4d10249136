"use strict";

// The map of one attack. A network is { names, junctions, points, links, bends, middles, size, backdrop },
// as `map_data.py` writes it. A line is [x, y], with null for a gap. One with capacities needs `flow.js`.

const numbers = (items) => items.map((_, index) => index);
const isWide = ({ names, size }) => names.length > 60 && size[0] > 2 * size[1];
function usersOf({ names, junctions }) {
  const others = new Set(junctions);
  return numbers(names).filter((node) => !others.has(node));
}
const linkName = ({ names, links }, link) => links[link].map((node) => names[node]).join(" – ");
const peopleAt = ({ weights, peoplePerWeight }, nodes) => people(peoplePerWeight * nodes.reduce((sum, node) => sum + weights[node], 0));

// A hover also gives the name that files and commands use, where that is another.
function hoverName({ names, storedNames }, nodes) {
  const [shown, stored] = [(node) => names[node], (node) => storedNames[node] ?? names[node]].map((name) => nodes.map(name).join(" – "));
  return shown === stored ? shown : `${shown} (${stored})`;
}
const nodeHover = (network, node) =>
  hoverName(network, [node]) + (network.peoplePerWeight && network.weights[node] ? `, ${peopleAt(network, [node])}` : "");
const linkHover = (network, link) => hoverName(network, network.links[link]);

const noShortage = { unmet: 0, region: [], links: [], replicas: [], saturatedLinks: [], saturatedReplicas: [] };
const idleLabel = ({ demand }) => (demand ? "Cut, adding no shortage" : "Cut, to no effect");

// What an attack leaves. Besides `replicas`, `cut` and `removed`, a scene may list `disks`, and what defends it.
function outcome(network, scene) {
  const { names, links } = network;
  const { replicas, cut, removed } = scene;
  const down = new Set(cut);
  const neighbours = names.map(() => []);
  links.forEach(([u, v], link) => {
    if (down.has(link)) return;
    neighbours[u].push(v);
    neighbours[v].push(u);
  });
  const served = new Set(replicas.filter((node) => !removed.includes(node)));
  for (const node of served) {
    for (const other of neighbours[node]) {
      if (!removed.includes(other)) served.add(other);
    }
  }
  const short = network.demand ? shortage(network, scene) : noShortage;
  const region = new Set(short.region);
  const borders = (side, link) => side.has(links[link][0]) !== side.has(links[link][1]);
  const harms = (link) => borders(served, link) || (borders(region, link) && network.carried[link] !== 0);
  const users = usersOf(network);
  return {
    protectedLinks: [], hardened: [], added: [], newReplicas: [], disks: [],
    ...scene, network, served, users, short,
    region: users.filter((node) => region.has(node)),
    lost: users.filter((node) => !served.has(node) && !removed.includes(node)),
    cut: cut.filter(harms),
    idle: cut.filter((link) => !harms(link)),
  };
}

const nodeList = ({ names }, nodes) => nodes.map((node) => names[node]).join(", ");

const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 10 });
const withUnit = ({ demandUnit }, value) => `${amount(value)} ${demandUnit}`.trim();
const demandOf = ({ demand, scale }, nodes) => nodes.reduce((sum, node) => sum + demand[node], 0) / scale;

function verdict({ network, served, users, short }, aca, standing) {
  const out = users.filter((node) => !served.has(node));
  const lost = out.length;
  const who = lost && network.peoplePerWeight ? ` (${peopleAt(network, out)})` : "";
  const noun = network.junctions.length ? "users" : "nodes";
  const harm = lost || !network.demand ? [`${number(lost)} of ${number(users.length)} ${noun} disconnected${who}`] : [];
  if (network.demand && network.peoplePerWeight) harm.unshift(`Unmet demand of ${people(short.unmet)}`);
  else if (network.demand) harm.unshift(`Unmet demand ${amount(short.unmet)} of ${withUnit(network, demandOf(network, users))}`);
  return `${harm.join(", ")}, ACA ${aca.toFixed(3)} (${standing})`;
}

// Maximum flows differ in who goes without, so only the region as a whole is said to be short.
function shortageFacts(network, short, region) {
  const named = (links, sites) =>
    [...links.map((link) => linkName(network, link)), ...sites.map((site) => `replica ${network.names[site]}`)].join(", ");
  const besides = (all, some) => all.filter((item) => !some.includes(item));
  const wanted = () => withUnit(network, demandOf(network, region));
  return {
    "Region that is short": region.length ? `Together ${amount(short.unmet)} short of ${wanted()}: ${nodeList(network, region)}` : "",
    "Saturated, and limiting it": named(short.links, short.replicas),
    "Saturated elsewhere": named(besides(short.saturatedLinks, short.links), besides(short.saturatedReplicas, short.replicas)),
  };
}

const damageFacts = ({ network, cut, idle, removed, lost, short, region }) => ({
  Cut: cut.map((link) => linkName(network, link)).join(", "),
  [idleLabel(network)]: idle.map((link) => linkName(network, link)).join(", "),
  Destroyed: nodeList(network, removed),
  Disconnected: nodeList(network, lost),
  ...shortageFacts(network, short, region),
});

const lineTrace = ([x, y], line, more) => ({ x, y, mode: "lines", line, hoverinfo: "skip", showlegend: false, ...more });
const areaTrace = (rings, fillcolor, line, more) => lineTrace(rings, line, { fill: "toself", fillcolor, ...more });

function linkTrace({ points, links, bends }, chosen, line, more) {
  const path = (at) =>
    chosen.flatMap((link) => [points[links[link][0]][at], ...(bends[link]?.[at] ?? []), points[links[link][1]][at], null]);
  return lineTrace([path(0), path(1)], line, more);
}

function groundTraces({ network: { backdrop }, disks }) {
  const { sea, coast, border } = data.colours;
  const outlines = [0, 1].map((at) => disks.flatMap((disk) => [...disk.outline[at], null]));
  const disasters = areaTrace(outlines, `${orange}40`, { color: orange, width: 1.2 }, { name: "Disaster", showlegend: disks.length > 0 });
  if (!backdrop) return [disasters];
  return [
    areaTrace(backdrop.sea, sea, { width: 0 }, { uid: "sea" }),
    areaTrace(backdrop.land, "#fff", { color: coast, width: 0.8 }, { name: "Land", uid: "land" }),
    lineTrace(backdrop.borders, { color: border, width: 1 }, { uid: "borders" }),
    disasters,
  ];
}

const disksOf = ({ disks }, groups) => groups.filter((name) => Object.hasOwn(disks, name)).map((name) => disks[name]);

const groupFacts = (groups, { disks }) =>
  disks.length ? { Disasters: disks.map((disk) => disk.label).join(", ") } : { Groups: groups.join(", ") };

const markTrace = (name, chosen, where, label, marker) => ({
  name,
  x: chosen.map((item) => where[item][0]),
  y: chosen.map((item) => where[item][1]),
  hovertext: chosen.map((item) => plain(label(item))),
  hoverinfo: "text",
  mode: "markers",
  marker,
});

const junctionDot = { size: 3, color: data.colours.link };

function mapTraces(now, pixels) {
  const { network } = now;
  // Marks shrink with the room that each node has.
  const room = pixels * Math.sqrt((network.size[0] * network.size[1]) / network.names.length);
  const size = network.names.length > 30 ? Math.max(2, Math.min(network.names.length > 150 ? 5 : 8, room / 6)) : 8;
  const thin = Math.min(1.3, size / 4);
  const lines = (chosen, line, more) => linkTrace(network, chosen, line, more);
  const nodes = (title, chosen, marker) => markTrace(title, chosen, network.points, (node) => nodeHover(network, node), marker);
  const links = (title, chosen, marker) => markTrace(title, chosen, network.middles, (link) => linkHover(network, link), marker);
  const cross = (color, width) => ({ symbol: "x-thin", size: 8, line: { color, width } });
  const rim = { color: "#fff", width: 1 };
  // A disk shows where its links are cut. A cross at a link's middle could be an ocean away.
  const struck = now.disks.length > 0;
  const listed = (name, chosen) => (struck && chosen.length ? { name, showlegend: true } : {});
  const specks = now.disks.filter((disk) => disk.height * pixels < 20);
  const ring = { symbol: "circle-open", size: 26, color: orange, line: { width: 2.5 } };
  const gone = new Set([...now.cut, ...now.idle]);
  const region = new Set(now.region);
  const connected = now.users.filter((node) => now.served.has(node) && !now.replicas.includes(node));
  const ordinary = connected.filter((node) => !region.has(node));
  const { saturatedLinks, saturatedReplicas } = now.short;
  const oldReplicas = now.replicas.filter((node) => !now.newReplicas.includes(node));
  return [
    ...groundTraces(now),
    nodes("Region that is short", now.region, { size: 2.2 * size, color: orange, opacity: 0.35 }),
    lines(numbers(network.links).filter((link) => !gone.has(link)), { color: data.colours.link, width: thin }),
    lines(now.protectedLinks, { color: green, width: 5 }),
    lines(now.added, { color: purple, width: 4 }),
    lines(saturatedLinks, { color: red, width: 3.5 }),
    lines(now.idle, { color: grey, width: 1.5, dash: "dot" }, listed(idleLabel(network), now.idle)),
    lines(now.cut, { color: ink, width: 2, dash: "4px,3px" }, listed("Cut", now.cut)),
    markTrace("Small disaster", numbers(specks), specks.map((disk) => disk.centre), (at) => specks[at].label, ring),
    { ...nodes("", connected.filter((node) => region.has(node)), { size: 0.7 * size, color: grey }), showlegend: false },
    nodes("Junction", network.junctions, junctionDot),
    nodes("Served", ordinary, { size, color: "#fff", line: { color: grey, width: thin } }),
    nodes("Disconnected", now.lost, { size: size + 3, color: red, symbol: "diamond" }),
    nodes("Replica", oldReplicas, { size: 18, color: blue, symbol: "star", line: rim }),
    nodes("New replica", now.newReplicas, { size: 22, color: purple, symbol: "hexagram", line: { color: ink, width: 1 } }),
    nodes("Saturated replica", saturatedReplicas, { size: 24, color: red, symbol: "circle-open", line: { width: 2.5 } }),
    nodes("Hardened", now.hardened, { size: size + 10, color: green, symbol: "square-open", line: { width: 3 } }),
    nodes("Destroyed", now.removed, { size: size + 5, color: ink, symbol: "x" }),
    links("Saturated link", saturatedLinks, { size: size + 3, color: red, symbol: "triangle-up", line: rim }),
    links("Protected", now.protectedLinks, { size: 10, color: green, symbol: "square", line: rim }),
    links("New link", now.added, { size: 13, color: purple, symbol: "cross", line: rim }),
    links("Cut", struck ? [] : now.cut, cross(ink, 2.5)),
    links(idleLabel(network), struck ? [] : now.idle, cross(grey, 1.2)),
  ];
}

// Names go beside their nodes, the most important first, wherever they cover nothing.
const ruler = document.createElement("canvas").getContext("2d");
function labels({ xaxis, yaxis }, { network, users, replicas, removed, lost, region, short, cut, hardened, added, protectedLinks }, stops = []) {
  const { names, points, links, middles } = network;
  const pixel = (point) => [xaxis.l2p(point[0]), yaxis.l2p(point[1])];
  const box = ([x, y], half) => [x - half, y - half, x + half, y + half];
  const inView = ([l, t, r, b]) => l >= 0 && t >= 0 && r <= xaxis._length && b <= yaxis._length;
  const visible = users.filter((node) => inView(box(pixel(points[node]), 0)));
  const harmed = [...removed, ...lost];
  const marked = [...stops, ...replicas, ...hardened, ...[...added, ...protectedLinks].flatMap((link) => links[link]), ...harmed, ...region];
  const sparse = visible.length <= 120;
  const taken = (sparse ? visible : marked).map((node) => box(pixel(points[node]), 4));
  taken.push(...[...cut, ...added, ...protectedLinks, ...short.saturatedLinks].map((link) => box(pixel(middles[link]), 4)));
  const marks = taken.length;
  // A name over a name is worse than a name over a few marks.
  const covered = (a) => taken.reduce((sum, b, at) => sum + (a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3] ? (at < marks ? 1 : 10) : 0), 0);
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
    // Near an edge, a name above or below its node slides into view.
    const slide = Math.max(0, w + 1 - x) - Math.max(0, x + w + 1 - xaxis._length);
    spots[0][0] = spots[1][0] = slide;
    const around = ([dx, dy]) => [x + dx - w, y + dy - h, x + dx + w, y + dy + h];
    const [best] = spots.filter((s) => inView(around(s))).map((s) => [covered(around(s)), s]).sort((a, b) => a[0] - b[0]);
    if (!best || (best[0] && !replica && node !== stops[0])) continue;
    const spot = best[1];
    taken.push(around(spot));
    found.push({
      x: points[node][0], y: points[node][1], xshift: spot[0], yshift: -spot[1],
      name: names[node],
      text: replica ? `<b>${plain(names[node])}</b>` : plain(names[node]),
      font: { size, color: replica ? blue : harmed.includes(node) ? "#A84300" : grey },
      showarrow: false, borderpad: 0, bgcolor: "rgba(255,255,255,0.7)",
    });
  }
  return found;
}

// The town that was looked up: { node, stops, route, cuts }.
function townTraces(network, { node, route, cuts }) {
  const named = (name, chosen) => ({ name, showlegend: chosen.length > 0 });
  return [
    linkTrace(network, route, { color: `${blue}90`, width: 5 }, named("Its route", route)),
    markTrace("Its fewest cuts", cuts, network.middles, (link) => linkName(network, link), { size: 11, color: orange, symbol: "hourglass", line: { color: ink, width: 1 } }),
    markTrace("Town found", [node], network.points, () => nodeHover(network, node), { size: 24, color: blue, symbol: "circle-open", line: { width: 3 } }),
  ];
}

class NetworkMap {
  constructor(id, maxHeight = 680, tracesOf = mapTraces) {
    Object.assign(this, { element: byId(id), maxHeight, tracesOf, now: null, town: null, view: null, canvas: null, pixels: 1, listening: false });
  }

  // Draws an `outcome`, and keeps the zoom.
  async show(now, tracesOf = this.tracesOf) {
    const { element, maxHeight } = this;
    const [width, height] = now.network.size;
    const tall = Math.max(260, Math.min(maxHeight, (element.clientWidth * height) / width + 60));
    const margin = 0.04;
    const layout = {
      height: tall,
      margin: { l: 0, r: 0, t: 6, b: 10 },
      uirevision: "keep the zoom",
      xaxis: { visible: false, range: [...(this.view?.[0] ?? [-margin, width + margin])] },
      yaxis: { visible: false, range: [...(this.view?.[1] ?? [-margin, height + margin])], scaleanchor: "x" },
      legend: { orientation: "h", x: 0, y: 0, yanchor: "top" },
    };
    this.now = now;
    this.pixels = Math.min(element.clientWidth / width, tall / height);
    this.canvas?.remove();
    this.canvas = null;
    element.classList.remove("sketched");
    element.style.height = `${tall}px`;
    await draw(element, this.traces(tracesOf), layout, "hover");
    if (!this.listening) {
      element.on("plotly_relayout", (event) => "annotations" in event || this.moved(event));
      element.addEventListener("click", (event) => this.saveSketch(event), true);
    }
    this.listening = true;
    await this.relabel();
  }

  traces(tracesOf) {
    return [...tracesOf(this.now, this.pixels), ...(this.town ? townTraces(this.now.network, this.town) : [])];
  }

  // Draws another failure of the network on show, by a sketch if the network is large.
  async showQuickly(now) {
    if (now.network.names.length <= 100) return this.show(now, mapTraces);
    this.now = now;
    this.canvas ??= element("canvas");
    this.element.querySelector(".main-svg").after(this.canvas);
    this.element.classList.add("sketched");
    return this.relabel();
  }

  // The toolbar's camera sees only what Plotly drew.
  async saveSketch(event) {
    if (!this.canvas || !event.target.closest('.modebar-btn[data-title^="Download"]')) return;
    event.stopPropagation();
    await this.show(this.now, mapTraces);
    await Plotly.downloadImage(this.element, { format: "png", width: null, height: null });
  }

  // Plotly keeps a zoom that was dragged, but not one that was set.
  moved(event) {
    if (event["xaxis.range"] && event["yaxis.range"]) this.view = [[...event["xaxis.range"]], [...event["yaxis.range"]]];
    return this.relabel();
  }

  // A small network is shown whole. A large one closes in on the town and its route.
  centreOnTown() {
    const { points, size } = this.now.network;
    const centre = points[this.town.node];
    const reach = (at) => 1.2 * Math.max(0.015, ...this.town.stops.map((node) => Math.abs(points[node][at] - centre[at])));
    const range = (at) => (points.length > 120 ? [centre[at] - reach(at), centre[at] + reach(at)] : [-0.04, size[at] + 0.04]);
    return Plotly.relayout(this.element, { "xaxis.range": range(0), "yaxis.range": range(1) });
  }

  relabel() {
    const layout = this.element._fullLayout;
    const annotations = labels(layout, this.now, this.town?.stops);
    return this.canvas ? sketch(this.canvas, layout, this.traces(mapTraces), annotations) : Plotly.relayout(this.element, { annotations });
  }
}
