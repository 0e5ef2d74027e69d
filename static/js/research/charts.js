// The plots of an oximeter test, from the descriptions that the PDF is drawn from too.

import { byId, element } from "../page.js";
import { SERIES, axis, band, colour, draw } from "../plots.js";

function trace({ name, x, y, style, counts }, index) {
  const looks = {
    line: { mode: "lines", line: { color: SERIES[index], width: 1.5, dash: index ? "dot" : "solid" } },
    dashes: { mode: "lines", line: { color: colour("ink"), width: 1, dash: "dash" }, showlegend: false },
    dots: {
      mode: "markers", customdata: counts, hovertemplate: "%{x}, %{y}: %{customdata} pairs<extra></extra>",
      marker: { color: SERIES[0], opacity: 0.5, size: counts.map((count) => 3 + 1.6 * Math.log(count)) },
    },
  };
  return { name, x, y, ...looks[style] };
}

const charts = JSON.parse(byId("chart-data").textContent);
const plots = charts.map((chart) => {
  const plot = element("div", { className: "plot" });
  byId("charts").append(element("section", { className: "card" }, element("h2", {}, chart.title), plot));
  return plot;
});
charts.forEach((chart, index) =>
  draw(plots[index], chart.series.map(trace), {
    height: 300,
    dragmode: "zoom",
    showlegend: chart.series[0].style === "line",
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: axis({ title: { text: chart.x_title }, fixedrange: false }),
    yaxis: axis({ title: { text: chart.y_title } }),
    shapes: chart.shaded.map(([start, end]) => band(start, end, { fillcolor: colour("mild") })),
  }),
);
