"use strict";

const { network, replicas, scales, outages } = data;
const shrink = network.names.length > 1000 ? 0.4 : network.names.length > 150 ? 0.6 : 1;
const dotSize = ({ level }) => 7 + 7 * level;
const lineWidth = ({ level }) => 1.2 + 4 * level;
const nodeMarks = (name, chosen, marker) => markTrace(name, chosen, network.points, (node) => `${nodeHover(network, node)}: ${data.nodeWords[node]}`, marker);

function downtimeTraces() {
  const rim = { color: ink, width: 0.8 * shrink };
  const graded = (trace) => ({ ...trace, showlegend: false });
  return [
    ...groundTraces({ network, disks: [] }),
    ...scales.links.grades.map((grade) => linkTrace(network, grade.members, { color: grade.colour, width: lineWidth(grade) * Math.sqrt(shrink) })),
    graded(markTrace("Links", numbers(network.links), network.middles, (link) => data.linkWords[link], { size: 6, opacity: 0, color: blue })),
    markTrace("Junction", network.junctions, network.points, (node) => nodeHover(network, node), junctionDot),
    nodeMarks("Replica", replicas, { size: 24, color: blue, symbol: "star", line: { color: "#fff", width: 1 } }),
    ...scales.users.grades.map((grade) => graded(nodeMarks(grade.label, grade.members, { size: dotSize(grade) * shrink, color: grade.colour, line: rim }))),
    nodeMarks("Misses the SLA", data.missing, { size: 20 * shrink, color: ink, symbol: "circle-open", line: { width: 1.3 * shrink } }),
  ];
}

// An outage is drawn as an attack is, in the words of chance.
function outageTraces(now, pixels) {
  const words = { Destroyed: "Node down", Disconnected: "Out" };
  return [
    ...mapTraces(now, pixels).map((trace) => ({ ...trace, name: words[trace.name] ?? trace.name })),
    nodeMarks("Replica down", now.outage.replicas, { size: 20, color: red, symbol: "star-open", line: { width: 2 } }),
  ];
}

function addLegend({ title, grades }, look) {
  const legend = Object.assign(byId("legends").appendChild(element("div")), { className: "legend" });
  legend.append(element("b", `${title}:`));
  for (const grade of grades) {
    const swatch = element("i");
    Object.assign(swatch.style, { background: grade.colour }, look(grade));
    legend.appendChild(element("span")).append(swatch, grade.label);
  }
}

const networkMap = new NetworkMap("map", 720, (now, pixels) => (now.outage ? outageTraces(now, pixels) : downtimeTraces()));
const rows = [...byId("outages").querySelectorAll("tbody tr")];

// A replica that is down while its node still forwards is an item of its own, and leaves the scene's `replicas`.
class OutageWhatIf extends WhatIf {
  build() {
    super.build();
    this.ui.attack.onclick = () => this.change(this.outageItems);
  }

  get outageItems() {
    const item = (site) => ({ key: `replica ${site}`, name: `the replica at ${network.names[site]}`, links: [], nodes: [], site });
    return [...itemsOfAttack(this.subject), ...(this.subject.scene.outage?.replicas ?? []).map(item)];
  }

  get failed() {
    return this.items ?? this.outageItems;
  }

  get scene() {
    return { ...super.scene, replicas: replicas.filter((node) => !this.failed.some(({ site }) => site === node)) };
  }

  describeFailure() {
    super.describeFailure();
    if (data.limit) this.ui.figures.prepend(`Without the limit of ${data.limit}: `);
  }

  describeTown() {
    this.ui.attack.hidden = !this.subject.scene.outage;
    super.describeTown();
  }
}

function drawStored() {
  const now = outcome(network, whatIf.scene);
  return networkMap.show(now.outage ? now : { ...now, lost: data.worst }); // so that those are named first
}

const whatIf = new OutageWhatIf(networkMap, { rest: drawStored, stored: ["shown", "legends", "details"].map(byId) });

// The whole map, unless the outage would be a speck on it.
function viewOf(outage) {
  const whole = network.size.map((side) => [-0.04, side + 0.04]);
  if (!outage) return whole;
  const nodes = [...outage.lost, ...outage.nodes, ...outage.replicas, ...outage.broken.flatMap((link) => network.links[link])];
  const sides = [0, 1].map((at) => nodes.map((node) => network.points[node][at]).sort((a, b) => a - b));
  const reach = Math.max(0.02, ...sides.map((values) => values.at(-1) - values[0]));
  if (shrink === 1 || !nodes.length || reach > 0.2) return whole;
  return sides.map((values) => (values[0] + values.at(-1)) / 2).map((middle) => [middle - reach, middle + reach]);
}

async function show(outage) {
  rows.forEach((row, at) => row.setAttribute("aria-current", outages[at] === outage));
  byId("back").hidden = !outage;
  byId("legends").hidden = Boolean(outage);
  byId("shown").textContent = outage ? `Outage ${outages.indexOf(outage) + 1}` : "Users by downtime, links by gain";
  const [fails, , often, minutes] = outage?.words ?? [];
  listFacts("details", outage ? { Fails: fails, Out: nodeList(network, outage.lost), "How often": often, "Minutes a year": minutes } : {});
  const scene = { replicas, cut: outage?.broken ?? [], removed: outage?.nodes ?? [], outage };
  await whatIf.show({ network, scene, rerun: data.rerun, bundles: data.bundles, groups: outage?.groups ?? [], noun: "outage" });
  const [x, y] = viewOf(outage);
  await Plotly.relayout("map", { "xaxis.range": x, "yaxis.range": y });
}

function drawCauses() {
  const shares = data.causes.map(([, share]) => share);
  const bars = {
    type: "bar", orientation: "h", x: shares, y: data.causes.map(([name]) => name), marker: { color: blue },
    texttemplate: `${data.exact ? "" : "≈ "}%{x:.1%}`, textposition: "outside", cliponaxis: false, hoverinfo: "skip",
  };
  return draw("causes", [bars], {
    height: 280,
    showlegend: false,
    xaxis: { visible: false, range: [0, 1.25] },
    yaxis: { autorange: "reversed", automargin: true, ticksuffix: " " },
  });
}

rows.forEach((row, at) => {
  const choose = () => show(outages[at]).then(() => byId("map").scrollIntoView({ block: "nearest" }));
  Object.assign(row, { className: "choice", tabIndex: 0, onclick: choose, onkeydown: ({ key }) => key === "Enter" && choose() });
});
byId("back").onclick = () => show(null);
byId("outages").querySelector("caption").append(" ", element("small", "click one to see it on the map"));
addLegend(scales.users, (grade) => ({ width: `${dotSize(grade)}px`, height: `${dotSize(grade)}px`, borderRadius: "50%", border: `1px solid ${ink}` }));
addLegend(scales.links, (grade) => ({ width: "22px", height: `${lineWidth(grade)}px` }));
document.body.classList.toggle("wide-map", isWide(network));
const charts = data.limit ? [] : [drawExceedance("curve", data.series, 280), drawCauses()];
Promise.all([show(null), ...charts]).then(() => {
  document.body.dataset.ready = "true";
});
