import { byId } from "../page.js";
import { SERIES, axis, colour, draw, plain } from "../plots.js";

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "star"];
const CLASS_STARTS = { Mild: 5, Moderate: 15, Severe: 30 };
const DAY = 86_400_000;

const nights = JSON.parse(byId("trend-data").textContent);
const traces = [...new Set(nights.map((night) => night.series))].map((series, index) => {
  const own = nights.filter((night) => night.series === series);
  const symbol = SYMBOLS[index % SYMBOLS.length];
  return {
    name: plain(series),
    x: own.map((night) => night.night),
    y: own.map((night) => night.index),
    customdata: own.map((night) => night.url),
    mode: "lines+markers",
    line: { color: SERIES[index % SERIES.length] },
    marker: { size: 11, symbol: own.map((night) => symbol + (night.inadequate ? "-open" : "")) },
    hovertemplate: "%{x|%e %b %Y}: %{y:.1f} an hour<extra></extra>",
  };
});
const days = nights.map((night) => Date.parse(night.night));
const room = Math.max(4 * DAY, (Math.max(...days) - Math.min(...days)) / 12);

await draw(byId("trend"), traces, {
  height: 280,
  showlegend: true,
  legend: { orientation: "h", y: 1, yanchor: "bottom" },
  xaxis: axis({
    type: "date", tickformat: "%e %b %Y", nticks: 6, automargin: true,
    range: [Math.min(...days) - room, Math.max(...days) + room],
  }),
  yaxis: axis({
    title: { text: "Events an hour" }, showgrid: false,
    range: [-1, 1.15 * Math.max(35, ...nights.map((night) => night.index))],
  }),
  shapes: Object.values(CLASS_STARTS).map((y) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, layer: "below",
    line: { color: colour("field"), width: 1, dash: "dot" },
  })),
  // In the margin, where no night can cover them.
  margin: { l: 52, r: 60, t: 8, b: 42 },
  annotations: Object.entries(CLASS_STARTS).map(([text, y]) => ({
    text, y, xref: "paper", x: 1, xanchor: "left", showarrow: false, font: { size: 11, color: colour("muted") },
  })),
});
byId("trend").on("plotly_click", ({ points }) => location.assign(points[0].customdata));
