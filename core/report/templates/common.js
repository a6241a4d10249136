"use strict";

const { blue, red, green, orange, purple, ink, grey, faint, series } = data.colours;
const symbols = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const dashes = ["solid", "dash", "dot", "dashdot", "longdash"];
const byId = (id) => document.getElementById(id);
const element = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });

// A length in the network's unit, as core/model/shown_lengths.py has it shown.
const lengthWords = ({ unit }, length) => `${number(length * unit.scale)} ${unit.name}`;

// As core/report/wording.py says it.
function people(count) {
  const [size, word] = count >= 999_950_000 ? [1e9, "billion"] : [1e6, "million"];
  if (count >= 999_500) return `${number(Number((count / size).toFixed(1)))} ${word} people`;
  const rounded = count >= 10_000 ? Number(count.toPrecision(3)) : Math.round(count);
  return rounded === 1 ? "1 person" : `${number(rounded)} people`;
}

// The tail of a long list opens on a click.
function folded(text) {
  const at = text.lastIndexOf(", ", data.foldAt) + 2;
  if (text.length < 1.5 * data.foldAt || at < 2) return text;
  const details = element("details");
  details.append(element("summary", text.slice(0, at)), text.slice(at));
  return details;
}

// Fills a description list with the facts that have a text.
function listFacts(id, facts) {
  const stated = Object.entries(facts).filter(([, text]) => text);
  byId(id).replaceChildren();
  for (const [term, text] of stated) {
    byId(id).append(element("dt", term));
    byId(id).appendChild(element("dd")).append(folded(text));
  }
}

// A section for each panel that the curves name. All come before any chart, which takes its width from them.
const addPanels = (curves, heading) =>
  [...new Set(curves.map((curve) => curve.panel))].map((name) => {
    const chart = element("div");
    byId("panels").appendChild(element("section")).append(element("h2", `${heading}: ${name}`), chart);
    return { chart, members: curves.filter((curve) => curve.panel === name) };
  });

// Plotly reads tags in its labels, and users' names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// A chart's label in lines of about `width` characters, so that none of it is cut off.
const labelLines = (text, width) => (text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{${width}}`, "gu")) ?? [""]).map(plain);

const styleOf = (index) => ({
  line: { color: series[index % series.length], dash: dashes[index % dashes.length], width: 2 },
  marker: { color: series[index % series.length], symbol: symbols[index % symbols.length], size: 7 },
});

const axis = (title, more) => ({
  title: { text: title, standoff: 6 },
  automargin: true,
  zeroline: false,
  gridcolor: "#eceef1",
  ...more,
});

// Plotly would run an axis 1 to each side of a lone value, and so show a share of 1.5.
function aroundOneValue(values) {
  const [value, ...others] = new Set(values.filter((each) => each !== null));
  return others.length || !value ? {} : { range: [0.95 * value, 1.05 * value].sort((a, b) => a - b) };
}

function draw(target, traces, layout, toolbar = false) {
  const defaults = {
    height: 260,
    margin: { l: 10, r: 10, t: 6, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: ink },
    hovermode: "closest",
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  const config = {
    responsive: true,
    doubleClick: "reset",
    displaylogo: false,
    displayModeBar: toolbar,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  return Plotly.react(target, traces, { ...defaults, ...layout }, config);
}
