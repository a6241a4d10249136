"use strict";

// Pairs, steps and risks are numbered as `page.py` says.
const { network, replicas, pairs, steps, risks, audit } = data;
const listedAtOnce = 200;
const shrink = network.names.length > 1000 ? 0.5 : network.names.length > 150 ? 0.75 : 1;
const nameOf = (pair) => pair.name ?? network.names[pair.starts[0]];
const isExposed = (pair) => pair.shared.length > 0;
const sharedBy = (some, part) => [...new Set(some.flatMap(({ shared }) => shared.flatMap((risk) => risks[risk][part] ?? [])))];
const nodeMarks = (name, chosen, marker) => markTrace(name, chosen, network.points, (node) => nodeHover(network, node), marker);
const namedLine = (name, links, line) => linkTrace(network, links, line, { name, showlegend: links.length > 0 });

const routesOf = ({ starts, routes }) =>
  routes.map((first, at) => {
    const [nodes, links] = [[starts[at]], []];
    for (let step = first; step >= 0; step = steps[step][1]) {
      links.push(steps[step][0]);
      nodes.push(network.links[links.at(-1)].find((node) => node !== nodes.at(-1)));
    }
    return { nodes, links };
  });

function tracesOf({ pair }) {
  const about = pair ? [pair] : pairs;
  const rim = { color: "#fff", width: 1 };
  const users = (chosen) => (audit ? [] : pairs.filter(chosen).map(({ starts }) => starts[0]));
  const dot = { size: 8 * shrink, color: "#fff", line: { color: grey, width: shrink } };
  const [first, second] = pair ? routesOf(pair) : [];
  const circuits = audit && !pair ? [...new Set(pairs.flatMap(routesOf).flatMap(({ links }) => links))] : [];
  return [
    ...groundTraces({ network, disks: pair ? sharedBy(about, "disk").map((name) => data.disks[name]) : [] }),
    linkTrace(network, numbers(network.links), { color: data.colours.link, width: 1.3 * shrink }),
    namedLine("Link in a shared risk", sharedBy(about, "links"), { color: `${orange}b0`, width: pair ? 13 : 6 * shrink }),
    namedLine("Circuit", circuits, { color: blue, width: 2 }),
    namedLine("First route", first?.links ?? [], { color: blue, width: 4.5 }),
    namedLine("Second route", second?.links ?? [], { color: ink, width: 2.2, dash: "6px,4px" }),
    nodeMarks("Junction", network.junctions, junctionDot),
    nodeMarks("Shared node", sharedBy(about, "nodes"), { size: pair ? 18 : 14 * shrink, color: orange, symbol: "square" }),
    nodeMarks(audit ? "Node" : "Diverse pair", audit ? usersOf(network) : users((one) => !isExposed(one)), dot),
    nodeMarks("No diverse pair", users(isExposed), { size: (pair ? 9 : 13) * shrink, color: red, symbol: "diamond", line: { ...rim, width: 0.5 } }),
    nodeMarks("Replica", replicas, { size: 20, color: blue, symbol: "star", line: rim }),
    nodeMarks(audit ? "Its ends" : "This user", pair ? endsOf(pair) : [], { size: 24, color: ink, symbol: "circle-open", line: { width: 2 } }),
  ];
}

const endsOf = (pair) => (audit ? [pair.starts[0], routesOf(pair)[0].nodes.at(-1)] : [pair.starts[0]]);
const sharedWords = ({ shared }) => shared.map((risk) => risks[risk].words);

// The downtime with rerouting is a lower bound, which matters where the gap would show in its digits.
const bound = (minutes, at) => (at === 2 && data.slack > 0.005 * minutes ? "at least " : "");

function factsOf(pair) {
  const [first, second] = routesOf(pair).map(({ nodes, links }) => {
    const length = links.reduce((sum, link) => sum + network.lengths[link], 0);
    return `${lengthWords(network, length)}: ${nodeList(network, nodes)}`;
  });
  return {
    "They share": sharedWords(pair).join(", ") || "Nothing: the pair is diverse",
    "Too close to be sure": pair.close && `Not diverse if routes within ${data.wideMetres} m share a trench`,
    "First route": first,
    "Second route": second,
    "Minutes out a year": pair.downtimes?.map((minutes, at) => `${bound(minutes, at)}${number(minutes)} ${data.downtimes[at].toLowerCase()}`).join(", "),
    "Not proven best": pair.unproven && "A better pair may exist",
  };
}

// The whole map, unless the routes would be small on it.
function viewOf(some) {
  const whole = network.size.map((side) => [-0.04, side + 0.04]);
  const links = some.flatMap(routesOf).flatMap((route) => route.links);
  if (!links.length || network.names.length <= 60) return whole;
  const { x, y } = linkTrace(network, links);
  return [x, y].map((all) => {
    const values = all.filter((value) => value !== null).sort((a, b) => a - b);
    const margin = 0.005 + 0.15 * (values.at(-1) - values[0]);
    return [values[0] - margin, values.at(-1) + margin];
  });
}

const [mainMap, bestMap] = ["map", "best-map"].map((id) => new NetworkMap(id, 620, tracesOf));
let [current, drawn] = [null, Promise.resolve()];

async function drawPair(map, pair, [x, y]) {
  const now = outcome(network, { replicas, cut: [], removed: [], pair });
  // Those who are `lost` get their names first.
  const named = pair ? endsOf(pair) : audit ? [] : pairs.filter(isExposed).slice(0, 150).map(({ starts }) => starts[0]);
  await map.show({ ...now, lost: named });
  await Plotly.relayout(map.element, { autosize: true, "xaxis.range": [...x], "yaxis.range": [...y] });
}

function show(pair) {
  current = pair;
  markCurrent();
  byId("back").hidden = !pair;
  byId("shown").textContent = pair ? `The routes of ${nameOf(pair)}` : `All ${audit ? "circuits" : "users"}, and what their routes share`;
  listFacts("details", pair ? factsOf(pair) : {});
  listFacts("best-details", pair?.best ? factsOf(pair.best) : {});
  // One drawing at a time, and only of the latest choice.
  drawn = drawn.then(async () => {
    if (pair !== current) return;
    const view = viewOf([pair, pair?.best].filter(Boolean));
    byId("beside").hidden = byId("given").hidden = !pair?.best;
    await drawPair(mainMap, pair, view);
    if (pair?.best) await drawPair(bestMap, pair.best, view);
  });
  return drawn;
}

function markCurrent() {
  for (const row of byId("list").rows) row.setAttribute("aria-current", row.pair === current);
}

const choose = (pair) => show(pair).then(() => byId("shown").scrollIntoView({ block: "nearest" }));
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function rowOf(pair) {
  const [first = "nothing", ...others] = sharedWords(pair);
  const row = Object.assign(element("tr"), { pair, className: isExposed(pair) ? "choice exposed" : "choice", tabIndex: 0 });
  row.append(element("td", nameOf(pair)), element("td", others.length ? `${first}, and ${number(others.length)} more` : first));
  row.onclick = () => choose(pair);
  row.onkeydown = (event) => {
    if (!["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    choose(pair);
  };
  return row;
}

function list() {
  const wanted = searchable(byId("search").value.trim());
  const names = (pair) => [nameOf(pair), audit ? "" : (network.storedNames[pair.starts[0]] ?? "")].map(searchable);
  const found = pairs.filter((pair) => names(pair).some((name) => name.includes(wanted)));
  if (wanted) found.sort((a, b) => names(b).includes(wanted) - names(a).includes(wanted));
  byId("list").replaceChildren(...found.slice(0, listedAtOnce).map(rowOf));
  const none = audit ? "None found." : "None found. A user with a replica needs no route.";
  byId("more").textContent = found.length > listedAtOnce ? `${number(found.length - listedAtOnce)} more: find them by name.` : found.length ? "" : none;
  markCurrent();
}

// A user is picked at its node, and a circuit anywhere along it. Another click takes the next one there.
onPick(mainMap, ({ nodes, links, onNode }, twice) => {
  const passes = (route) => (onNode ? nodes.some((node) => route.nodes.includes(node)) : links.some((link) => route.links.includes(link)));
  const here = pairs.filter((pair) => (audit ? routesOf(pair).some(passes) : nodes.includes(pair.starts[0])));
  if (here.length && !twice) show(here[(here.indexOf(current) + 1) % here.length]);
});
byId("search").oninput = list;
byId("search").onkeydown = ({ key }) => key === "Enter" && byId("list").rows[0]?.click();
byId("back").onclick = () => show(null).then(() => byId("search").focus({ preventScroll: true }));
document.body.classList.toggle("wide-map", isWide(network));
list();
show(null).then(() => {
  document.body.dataset.ready = "true";
});
