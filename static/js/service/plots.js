import { byId } from "../page.js";
import { axis, draw, plain, SERIES } from "../plots.js";

const PATTERNS = ["", "/", ".", "x", "-"];
const figures = JSON.parse(byId("figures").textContent);
const legend = { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" };
const marker = (index) => ({
  color: SERIES[index],
  pattern: { shape: PATTERNS[index], fillmode: "overlay" },
});

/** The practices that refer most, and then all the others as one. */
function byPractice() {
  const names = figures.by_practice.map((one) => one.name);
  const shown = names.length > SERIES.length ? names.slice(0, SERIES.length - 1) : names;
  const series = shown.map((name) => [plain(name), (row) => row.practice === name]);
  if (shown !== names) series.push(["Other practices", (row) => !shown.includes(row.practice)]);
  return series.map(([name, isOwn], index) => ({
    type: "bar",
    name,
    x: figures.months,
    y: figures.months.map((month) =>
      figures.by_month
        .filter((row) => row.month === month && isOwn(row))
        .reduce((sum, row) => sum + row.count, 0),
    ),
    marker: marker(index),
  }));
}

const waits = [
  ["Median", "median_days"],
  ["90th percentile", "percentile_90_days"],
].map(([name, key], index) => ({
  type: "bar",
  orientation: "h",
  name,
  y: figures.waits.map((wait) => wait.name),
  x: figures.waits.map((wait) => wait[key]),
  marker: marker(index),
}));

await Promise.all([
  draw(byId("by-month"), byPractice(), {
    height: 330,
    barmode: "stack",
    showlegend: true,
    legend,
    xaxis: axis({ type: "category", automargin: true }),
    yaxis: axis({ title: { text: "Referrals" }, tickformat: ",d", nticks: 5 }),
  }),
  draw(byId("waits"), waits, {
    height: 330,
    showlegend: true,
    legend,
    xaxis: axis({ title: { text: "Days" }, rangemode: "nonnegative" }),
    yaxis: axis({ type: "category", automargin: true, autorange: "reversed" }),
  }),
]);
