// The event table.

import { byId, element } from "../page.js";
import { isBreathing, isDoubtful, isSame, nameOf } from "./findings.js";
import { clockTime } from "../time.js";

const FIRST_ROWS = 100;
const FILTERS = {
  breathing: isBreathing,
  central: (finding) => finding.origin === "central" || finding.origin === "mixed",
  unclassified: (finding) => Boolean(finding.origin_doubtful),
  doubtful: isDoubtful,
  miss: (finding) => Boolean(finding.reason),
};
const DECIMALS = { duration: 1, flow_drop_percent: 0, spo2_change: 0, spo2_nadir: 0 };

/** Gives the function that draws the table again. */
export function eventTable(view, jumpTo) {
  const table = byId("events");
  const headings = [...table.querySelectorAll("[data-key]")];
  let [key, direction, most] = ["start", 1, FIRST_ROWS];

  function row(finding) {
    const time = element("button", { className: "link" }, clockTime(view.night, finding.start));
    const numbers = headings.filter(({ dataset }) => dataset.key in DECIMALS).map(({ dataset: { key } }) =>
      element("td", { className: "number" }, finding[key]?.toFixed(DECIMALS[key]) ?? "–"),
    );
    const name = element("td", {}, nameOf(finding), finding.by_reviewer ? " (reviewer)" : "");
    const graded = finding.confidence === "doubtful" ? "uncertain" : finding.confidence;
    const confidence = finding.plausible ? "plausible" : graded;
    const words = view.night.has_breathing ? [confidence, finding.witnesses.join(", ")] : [];
    const cells = [element("td", {}, time), name, ...numbers, ...words.map((text) => element("td", {}, text || "–"))];
    const made = element("tr", { onclick: () => jumpTo(finding) }, ...cells);
    if (isSame(finding, view.selected)) made.setAttribute("aria-current", "true");
    return made;
  }

  function render() {
    const shown = byId("filter").value;
    const value = (finding) => (key === "name" ? nameOf(finding) : finding[key]);
    const findings = [...view.night.events, ...view.night.near_misses]
      .filter(FILTERS[shown] ?? ((finding) => finding.kind === shown))
      .sort((a, b) => {
        const [first, second] = [value(a), value(b)];
        if (first === null || second === null) return (first === null) - (second === null);
        return direction * ((first > second) - (first < second));
      });
    table.tBodies[0].replaceChildren(...findings.slice(0, most).map(row));
    byId("more").hidden = findings.length <= most;
    byId("event-count").textContent = findings.length
      ? `${Math.min(most, findings.length)} of ${findings.length}`
      : "There are none.";
    for (const { parentElement: cell, dataset } of headings) {
      cell.ariaSort = dataset.key !== key ? null : direction > 0 ? "ascending" : "descending";
    }
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      direction = heading.dataset.key === key ? -direction : 1;
      key = heading.dataset.key;
      render();
    });
  }
  byId("filter").addEventListener("change", render);
  byId("more").addEventListener("click", () => {
    most = Infinity;
    render();
  });
  return render;
}
