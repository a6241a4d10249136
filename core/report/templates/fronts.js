"use strict";

const panels = [...new Set(data.series.map((front) => front.panel))].map((name) => {
  const section = byId("panels").appendChild(document.createElement("section"));
  section.appendChild(document.createElement("h2")).textContent = `Pareto fronts: ${name}`;
  return [name, section.appendChild(document.createElement("div"))];
});

for (const [name, chart] of panels) {
  const traces = data.series
    .filter((front) => front.panel === name)
    .map((front, index) => ({
      name: plain(front.name),
      x: front.distance,
      y: front.mu,
      mode: "lines+markers",
      marker: styleOf(index).marker,
      line: { ...styleOf(index).line, shape: "hv" },
    }));
  draw(chart, traces, { height: 420, xaxis: axis("Average distance"), yaxis: axis("µ-ACA") });
}
