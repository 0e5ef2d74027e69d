import { byId, element } from "../page.js";
import { SERIES, axis, draw } from "../plots.js";

const GROUPS = { short: "circle", moderate: "square", long: "diamond" };
const epochs = JSON.parse(byId("epochs").textContent);

for (const channel of new Set(epochs.map((epoch) => epoch.channel))) {
  for (const side of ["before", "after"]) {
    const plot = element("div", { className: "plot" });
    const title = element("h2", {}, `${channel}, ${side} the end`);
    byId("bands").append(element("section", { className: "card" }, title, plot));
    const boxes = Object.entries(GROUPS).map(([group, symbol], index) => {
      const own = epochs.filter((e) => e.channel === channel && e.epoch === side && e.group === group);
      return {
        type: "box", name: group, boxpoints: "all", pointpos: 0,
        x: own.flatMap((epoch) => Object.keys(epoch.powers)),
        y: own.flatMap((epoch) => Object.values(epoch.powers)),
        marker: { color: SERIES[index], symbol, size: 5 },
        line: { width: 1 },
      };
    });
    // Once every card is in place, so that each plot gets its final width.
    queueMicrotask(() => draw(plot, boxes, {
      height: 300, boxmode: "group", showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" },
      xaxis: axis(), yaxis: axis({ title: { text: "Relative power, %" }, range: [0, 100] }),
    }));
  }
}
