"use strict";

const { blue, red, ink, grey, faint, series } = data.colours;
const symbols = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const dashes = ["solid", "dash", "dot", "dashdot", "longdash"];
const byId = (id) => document.getElementById(id);

// Plotly reads tags in its labels, and users' names must stay text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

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
    displaylogo: false,
    displayModeBar: toolbar,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  return Plotly.react(target, traces, { ...defaults, ...layout }, config);
}
