"use strict";

// Each curve's upper bound; and dotted, its lower one.
function drawExceedance(target, curves, height) {
  const traces = curves.flatMap(({ label, shares, lower, upper }, index) => {
    const { line, marker } = styleOf(index);
    const steps = (values, bound, look) => ({
      name: plain(label || bound),
      legendgroup: label,
      showlegend: !label || values === upper,
      x: shares,
      y: values.map((value) => value || null),
      mode: shares.length > 60 ? "lines" : "lines+markers",
      line: { ...line, shape: "hv", ...look },
      marker: { ...marker, size: 4 },
      hovertemplate: `More than %{x:.2~%} are out with probability ${bound} %{y:.3~g}<extra></extra>`,
    });
    return [steps(upper, "at most"), steps(lower, "at least", { width: 1, dash: "dot" })];
  });
  return draw(target, traces, {
    height,
    xaxis: axis(curves[0].axis, { tickformat: ".1~%" }),
    yaxis: axis("Probability that more are out", { type: "log", exponentformat: "power", minorloglabels: "none" }),
  });
}
