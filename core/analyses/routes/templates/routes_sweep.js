"use strict";

function drawCounts({ chart, members }) {
  const bars = {
    type: "bar", orientation: "h", x: members.map(({ count }) => count), y: members.map(({ label }) => labelLines(label, 30).join("<br>")),
    marker: { color: red }, texttemplate: "%{x:,}", textposition: "outside", cliponaxis: false, hoverinfo: "skip",
  };
  return draw(chart, [bars], {
    height: 60 + 40 * members.length,
    showlegend: false,
    xaxis: { visible: false, range: [0, 1.15 * Math.max(1, ...bars.x)] },
    yaxis: { type: "category", autorange: "reversed", automargin: true, ticksuffix: " " },
  });
}

Promise.all(addPanels(data.series, "Pairs that are not diverse").map(drawCounts)).then(() => {
  document.body.dataset.ready = "true";
});
