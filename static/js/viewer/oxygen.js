// The SpO2 histogram and the night's average desaturation.

import { byId } from "../page.js";
import { axis, band, colour, draw } from "../plots.js";

export function drawOxygen({ histogram, curve }) {
  const levels = (histogram ?? []).map(([level]) => level);
  const bars = {
    type: "bar",
    x: levels,
    y: (histogram ?? []).map(([, minutes]) => minutes),
    marker: { color: levels.map((level) => colour(level < 90 ? "apnea" : "accent")) },
    hovertemplate: "%{x}%: %{y:.1f} min<extra></extra>",
  };
  draw(byId("histogram"), [bars], {
    height: 220,
    xaxis: axis({ title: { text: "SpO2 %" }, range: [Math.min(85, ...levels) - 1, 101] }),
    yaxis: axis({ title: { text: "Minutes" } }),
    shapes: [band(89.5, 89.5, { type: "line", line: { width: 1, dash: "dot" } })],
  });

  byId("curve").hidden = !curve;
  const burden = curve?.aligned_on !== "desaturations";
  byId("curve-note").textContent = !curve
    ? "There are no events to average."
    : `The mean of ${curve.event_count} ${curve.aligned_on}.` +
      (burden ? " The hypoxic burden is summed over the shaded window." : "");
  if (!curve) return;
  const line = { x: curve.seconds, y: curve.spo2, line: { color: colour("accent") }, mode: "lines" };
  draw(byId("curve"), [{ ...line, hovertemplate: "%{x} s: %{y:.1f}%<extra></extra>" }], {
    height: 220,
    xaxis: axis({ title: { text: "Seconds from the event's end" } }),
    yaxis: axis({ title: { text: "SpO2 %" } }),
    shapes: burden ? [band(...curve.window, { fillcolor: colour("accent-soft") })] : [],
  });
}
