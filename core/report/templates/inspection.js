"use strict";

const { network, layers, counts } = data;
const kinds = {
  "dropped line": ["Lines left out", "not in the network"],
  "dropped point": ["Points left out", "not in the network"],
  gap: ["Gaps", "these nearly meet, and are not joined"],
  trench: ["Shared trenches", "one dig cuts all of their links"],
  bridge: ["Bridges", "one cut splits the network"],
};
const MOST_LISTED = 200;

function courseOf({ line, link }) {
  if (line) return line;
  const { x, y } = linkTrace(network, [link]);
  return [x, y];
}

function middleOf(item) {
  if (!item.line) return network.middles[item.link];
  const [x, y] = item.line.map((values) => values.filter((value) => value !== null));
  const at = Math.floor(x.length / 2);
  return x.length === 2 ? [(x[0] + x[1]) / 2, (y[0] + y[1]) / 2] : [x[at], y[at]];
}

function traces({ users }) {
  const lines = (kind, line) => {
    const together = [0, 1].map((at) => layers[kind].flatMap((item) => [...courseOf(item)[at], null]));
    return lineTrace(together, line, { name: kinds[kind][0], legendgroup: kind, showlegend: kind !== "gap" && layers[kind].length > 0 });
  };
  const marks = (kind, marker, showlegend) => ({
    ...markTrace(kinds[kind][0], numbers(layers[kind]), layers[kind].map(middleOf), (at) => layers[kind][at].words, marker),
    legendgroup: kind, showlegend,
  });
  const unseen = (color) => ({ color, size: 6, opacity: 0 }); // only to be hovered over
  const nodes = (name, chosen, marker) => markTrace(name, chosen, network.points, (node) => nodeHover(network, node), marker);
  const size = users.length > 1000 ? 3 : users.length > 150 ? 5 : 8;
  return [
    ...groundTraces({ network, disks: [] }),
    lines("trench", { color: `${orange}a0`, width: 9 }),
    linkTrace(network, numbers(network.links), { color: blue, width: 2 }, { name: "Links", showlegend: true }),
    lines("bridge", { color: ink, width: 2 }),
    lines("dropped line", { color: red, width: 2, dash: "4px,2px" }),
    lines("gap", { color: purple, width: 2, dash: "dot" }),
    marks("trench", unseen(orange), false),
    marks("dropped line", unseen(red), false),
    marks("dropped point", { symbol: "x-thin", size: 5, line: { color: red, width: 1 } }, true),
    nodes("Junctions", network.junctions, { ...junctionDot, size: 4 }),
    nodes(network.junctions.length ? "Users" : "Nodes", users, { size, color: "#fff", line: { color: ink, width: size / 7 } }),
    marks("gap", { symbol: "circle-open", size: 15, color: purple, line: { width: 2.5 } }, true),
  ];
}

const networkMap = new NetworkMap("map", 740, traces);

async function zoomTo(item, button) {
  const sides = courseOf(item).map((values) => values.filter((value) => value !== null));
  const bounds = sides.map((values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))]);
  const width = Math.max(...bounds.map(([low, high]) => high - low));
  // A point is seen with its surroundings, and a gap with the lines on both sides.
  const reach = width ? Math.max(0.8 * width, Math.min(6 * width, 0.004), 2e-5) : 0.03;
  const [x, y] = bounds.map(([low, high]) => [(low + high) / 2 - reach, (low + high) / 2 + reach]);
  for (const other of byId("findings").querySelectorAll("button")) other.setAttribute("aria-current", other === button);
  await Plotly.relayout("map", { "xaxis.range": x, "yaxis.range": y });
  byId("map").scrollIntoView({ block: "nearest" });
}

for (const [kind, [title, meaning]] of Object.entries(kinds)) {
  const count = counts[kind] ?? layers[kind].length;
  const none = data.unmeasured.includes(kind) ? "too many to measure here" : "none";
  const heading = byId("findings").appendChild(element("h2", `${title}: ${count ? number(count) : none} `));
  if (count) heading.append(element("small", `${meaning}; click to zoom`));
  const list = byId("findings").appendChild(element("ol"));
  for (const item of layers[kind].slice(0, MOST_LISTED)) {
    const button = list.appendChild(element("li")).appendChild(element("button", item.words));
    Object.assign(button, { className: "choice", onclick: () => zoomTo(item, button) });
  }
  if (count > MOST_LISTED) list.append(element("li", `and ${number(count - MOST_LISTED)} more`));
}

document.body.classList.toggle("wide-map", isWide(network));
networkMap.show({ ...outcome(network, { replicas: [], cut: [], removed: [] }), lost: [] }).then(() => {
  document.body.dataset.ready = "true";
});
